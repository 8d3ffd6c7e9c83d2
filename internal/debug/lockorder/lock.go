package lockorder

import (
	"runtime"
	"sync"
	"unsafe"

	"github.com/proberen/proberen/internal/sys/race"
)

// Mode is how a lock is held or asked for.
type Mode uint8

// The first three are those of package hook.
const (
	Exclusive Mode = iota
	Shared
	Nestable
	Downgraded // a read lock that was a write lock, as only one of a lock's can have been
)

// excludes reports whether a lock cannot be held in both modes at once.
func (m Mode) excludes(n Mode) bool {
	return m == Exclusive || n == Exclusive || m == Downgraded && n == Downgraded
}

// waitsFor reports whether a request in mode m may have to wait for a holder. A Shared one
// waits for a reader if a writer comes between them, which is assumed.
func (m Mode) waitsFor(held Mode) bool { return m != Nestable || held == Exclusive }

// Lock is a plain lock, or one key of a table.
type Lock struct {
	Identity *Identity
	Key      uint64
	Keyed    bool
}

// Identity is the part of a lock by which the checker knows it. An address would not do:
// the next lock there would inherit the orders of the last. The zero value is a new lock.
type Identity struct{ token *token }

// A token is reachable from its lock alone, so it is collected with it.
type token struct {
	node *node
	home uintptr // the address of the Identity: a copy of an idle lock is another lock
}

// A node is a lock, or a whole table, in the graph.
type node struct {
	id    uint64
	holds list[hold]
	edges [2]list[edge] // those that lead away from it in each direction
	placement
}

var (
	mutex  sync.Mutex // a goroutine that waits for it is not durably blocked
	lastID uint64
	// escaped is nil. That an Identity might be stored here keeps it off the stack, which moves.
	escaped **Identity
)

func enter() {
	race.Disable()
	mutex.Lock()
	race.Enable()
}

func leave() {
	race.Disable()
	mutex.Unlock()
	race.Enable()
}

//go:norace
func (i *Identity) node() *node {
	if home := uintptr(unsafe.Pointer(i)); i.token == nil || i.token.home != home {
		if escaped != nil {
			*escaped = i
		}
		lastID++
		i.token = &token{node: &node{id: lastID}, home: home}
		runtime.AddCleanup(i.token, forget, i.token.node)
	}
	return i.token.node
}

// forget removes a lock that has been collected.
//
//go:norace
func forget(n *node) {
	enter()
	defer leave()
	for n.holds.first != nil {
		n.holds.first.item.drop()
	}
	for d := range n.edges {
		for n.edges[d].first != nil {
			n.edges[d].first.item.remove()
		}
	}
}
