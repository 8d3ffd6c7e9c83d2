package peterson

import (
	"context"
	"math/bits"
	"sync"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/engine/indexed"
	"github.com/proberen/proberen/internal/hook"
)

// Tournament extends Peterson's lock to any number of participants, for teaching and comparison. It
// is a binary tree of locks for two. A participant takes each lock on the way from its leaf to the
// root, about log₂ n in all.
//
// Nobody starves, but a slow waiter can be passed any number of times by the other half of the
// tree. [Tournament.LockContext] can be cancelled, and then releases the locks that it had taken on
// its way. Pick bakery.Mutex for first-come, first-served order from loads and stores, and
// monitor.Mutex for real use.
//
// Make one with [NewTournament]; the zero value has no participants. A Tournament must not be
// copied.
type Tournament struct {
	hook         hook.Lock
	tree         tree
	participants indexed.Table
}

// NewTournament returns an unlocked lock for n participants. It panics if n < 1.
func NewTournament(n int) *Tournament {
	t := new(Tournament)
	t.participants.Init(pkg, t, n)
	t.tree.locks = make([]paddedLock, n)
	return t
}

// Lock spins until participant id holds the lock. It cannot be cancelled; LockContext can.
func (t *Tournament) Lock(id int) { _ = t.LockContext(context.Background(), id) }

// LockContext spins until participant id holds the lock, and returns nil. If ctx ends first, or had
// ended before the call, it returns ctx.Err() without the lock.
func (t *Tournament) LockContext(ctx context.Context, id int) error {
	return t.participant(id).Lock(ctx)
}

// TryLock takes the lock for participant id unless another holds or wants it, and reports whether
// it did. Tries at the same instant can all fail.
func (t *Tournament) TryLock(id int) bool { return t.participant(id).TryLock() }

// Unlock frees the lock. It panics unless participant id holds it.
func (t *Tournament) Unlock(id int) { t.participant(id).Unlock() }

// Locker returns a Locker that locks and unlocks as participant id.
func (t *Tournament) Locker(id int) sync.Locker { return t.participants.Locker(pkg, id) }

func (t *Tournament) participant(id int) indexed.Participant {
	return indexed.Participant{Package: pkg, Hook: &t.hook, Protocol: &t.tree, Status: t.participants.Status(pkg, id), ID: id}
}

// tree is stored as a binary heap is. Node 1 is the root, nodes 1 to n-1 are locks for two, and
// participant id starts from leaf n+id. A participant that has reached node k next takes lock k/2,
// as its side k%2.
type tree struct{ locks []paddedLock }

type paddedLock struct {
	protocol
	_ cpu.CacheLinePad
}

func (t *tree) Enter(ctx context.Context, id int) error {
	for node := t.leaf(id); node > 1; node /= 2 {
		if err := t.locks[node/2].Enter(ctx, node%2); err != nil {
			t.releaseUpTo(id, node)
			return err
		}
	}
	return nil
}

func (t *tree) TryEnter(id int) bool {
	for node := t.leaf(id); node > 1; node /= 2 {
		if !t.locks[node/2].TryEnter(node % 2) {
			t.releaseUpTo(id, node)
			return false
		}
	}
	return true
}

func (t *tree) Exit(id int) { t.releaseUpTo(id, 1) }

// releaseUpTo releases the locks that id took on its way from its leaf to the node reached. It
// starts from the top. If a lower lock were released first, another participant could climb to a
// side of a higher lock that is still ours.
//
// The next owner may destroy the Tournament once the top is free, so t is read only at the start.
//
//go:norace
func (t *tree) releaseUpTo(id, reached int) {
	locks := t.locks
	leaf := len(locks) + id
	for won := bits.Len(uint(leaf)) - bits.Len(uint(reached)); won > 0; won-- {
		node := leaf >> (won - 1)
		locks[node/2].Exit(node % 2)
	}
}

func (t *tree) leaf(id int) int { return len(t.locks) + id }
