package peterson

import (
	"context"
	"math/bits"
	"sync"

	"golang.org/x/sys/cpu"

	"github.com/proberen/proberen/internal/engine/indexed"
	"github.com/proberen/proberen/internal/hook"
)

// Tournament is a binary tree of Peterson locks: a participant wins each one on
// the way from its leaf to the root, about log₂ n in all. Nobody starves, but a
// slow waiter can be passed any number of times by the other half of the tree. A
// cancelled waiter gives back the rounds that it had won.
//
// Pick bakery.Mutex for first-come, first-served order from loads and stores.
type Tournament struct {
	hook    hook.Lock
	tree    bracket
	players indexed.Roster
}

// NewTournament returns an unlocked lock for n participants. It panics if n < 1.
func NewTournament(n int) *Tournament {
	t := new(Tournament)
	t.players.Init(pkg, t, n)
	t.tree.matches = make([]match, n)
	return t
}

// Lock spins until participant id holds the lock.
func (t *Tournament) Lock(id int) { _ = t.LockContext(context.Background(), id) }

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (t *Tournament) LockContext(ctx context.Context, id int) error {
	return t.as(id).Lock(ctx)
}

// TryLock takes the lock for participant id unless it meets a rival, and reports
// whether it did. Tries at the same instant can all fail.
func (t *Tournament) TryLock(id int) bool { return t.as(id).TryLock() }

// Unlock frees the lock. It panics unless participant id holds it.
func (t *Tournament) Unlock(id int) { t.as(id).Unlock() }

// Locker returns the lock as participant id sees it.
func (t *Tournament) Locker(id int) sync.Locker { return t.players.Locker(pkg, id) }

func (t *Tournament) as(id int) indexed.Participant {
	return indexed.Participant{Package: pkg, Hook: &t.hook, Protocol: &t.tree, Seat: t.players.Seat(pkg, id), ID: id}
}

// bracket is laid out as a heap. Node 1 is the root, nodes 1 to n-1 are matches,
// and participant id starts from leaf n+id. Whoever has reached node k plays side
// k%2 of match k/2.
type bracket struct{ matches []match }

type match struct {
	duel
	_ cpu.CacheLinePad
}

func (b *bracket) Enter(ctx context.Context, id int) error {
	for node := b.leaf(id); node > 1; node /= 2 {
		if err := b.matches[node/2].Enter(ctx, node%2); err != nil {
			b.descend(id, node)
			return err
		}
	}
	return nil
}

func (b *bracket) TryEnter(id int) bool {
	for node := b.leaf(id); node > 1; node /= 2 {
		if !b.matches[node/2].TryEnter(node % 2) {
			b.descend(id, node)
			return false
		}
	}
	return true
}

func (b *bracket) Exit(id int) { b.descend(id, 1) }

// descend gives back the matches that id won on its way up to reached. It goes
// from the top: a match freed early would send a second player to a side that is
// still ours. The lock may be destroyed once the top is free, so it is not read again.
//
//go:norace
func (b *bracket) descend(id, reached int) {
	matches := b.matches
	leaf := len(matches) + id
	for won := bits.Len(uint(leaf)) - bits.Len(uint(reached)); won > 0; won-- {
		node := leaf >> (won - 1)
		matches[node/2].Exit(node % 2)
	}
}

func (b *bracket) leaf(id int) int { return len(b.matches) + id }
