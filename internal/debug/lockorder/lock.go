package lockorder

import (
	"runtime"
	"unsafe"
)

// Lock names a lock, a semaphore or one key of a table. The zero Lock stands for a lock that is not
// checked: Acquiring, Upgrading, Acquired and Releasing do nothing with it, and the other methods
// must not be called on it.
type Lock struct {
	Identity *Identity
	Hash     uint64  // of the key, if Keyed; two keys with the same hash count as one
	Key      KeyName // for showing to the user
	Keyed    bool    // whether Identity is that of a table

	address    unsafe.Pointer // of a foreign lock, which has no Identity
	hasReaders bool           // whether that is a readers-writers lock
}

func (l *Lock) isZero() bool { return l.Identity == nil && l.address == nil }

// name returns what the tables know l by: its node's id or its address, and the hash of its key.
//
//go:norace
func (l *Lock) name() pair {
	if l.address != nil {
		return foreignName(l.address)
	}
	return pair{l.Identity.node().id, l.Hash}
}

// Identity is the field of a lock by which the checker knows it. An address would not be enough,
// because the next lock at that address would inherit the orders of the last. The zero value is
// a lock that the checker has not seen.
type Identity struct{ token *token }

// A token is reachable only from its lock, so the garbage collector frees the two together.
type token struct {
	node *node
	home uintptr // the address of the Identity, so that a copy of an idle lock is another lock
}

// A node is a vertex of the lock-order graph: a lock, a whole table of keys, or a class.
type node struct {
	id      uint64
	holds   list[hold]    // of the lock, unless it is foreign
	edges   [2]list[edge] // the edges that can be followed from here, in each direction
	class   *class        // of the lock, if it has been given one
	writers writers
	placement
}

var (
	lastID uint64
	// escaped is always nil. Because an Identity might be stored through it, the compiler keeps
	// locks on the heap. On a stack they would move, and then look like copies.
	escaped **Identity
)

//go:norace
func newNode() *node {
	lastID++
	return &node{id: lastID}
}

//go:norace
func (i *Identity) node() *node {
	if home := uintptr(unsafe.Pointer(i)); i.token == nil || i.token.home != home {
		if escaped != nil {
			*escaped = i
		}
		i.token = &token{node: newNode(), home: home}
		runtime.AddCleanup(i.token, forget, i.token.node)
	}
	return i.token.node
}

// forget removes the node of a lock that the garbage collector has freed.
//
//go:norace
func forget(n *node) {
	mutex.lock()
	defer mutex.unlock()
	for n.holds.first != nil {
		h := n.holds.first.item
		h.rememberLeak()
		h.drop()
	}
	n.forgetOrders()
}

// forgetOrders removes the edges of a lock that has been freed.
//
//go:norace
func (n *node) forgetOrders() {
	if collection.mayDrop {
		collection.sortOut() // A finding that is dropped leads to a new search, which needs the edges.
	}
	n.removeEdges()
	n.writers.dependents = nil
}

//go:norace
func (n *node) removeEdges() {
	for d := range n.edges {
		for n.edges[d].first != nil {
			n.edges[d].first.item.remove()
		}
	}
}
