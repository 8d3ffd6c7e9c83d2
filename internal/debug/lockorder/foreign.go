package lockorder

import (
	"runtime"
	"unsafe"
	"weak"
)

// At returns the foreign lock at address p. A foreign lock is one that has no Identity, such as
// a sync.Mutex. It must not be on a goroutine's stack.
//
// Most such locks are never nested with another, so one gets a node only when it first takes
// part in an order. Until then it costs no allocation. While it is held, the checker keeps it
// alive, so that no other lock can take its address and seem to be held.
func At(p unsafe.Pointer) Lock {
	if isOwnMutex(p) {
		return Lock{}
	}
	return Lock{address: p}
}

// AtReadWrite is At for a readers-writers lock. It lets the collector take note of the lock's
// writers (writer.go), for which the lock gets a node when it is first used.
func AtReadWrite(p unsafe.Pointer) Lock { return Lock{address: p, hasReaders: true} }

// SeesSync says that the locks of package sync report to the checker, as foreign locks. It is set
// while packages are initialized.
var SeesSync bool

// foreignBit is set in the name of a foreign lock, so that it differs from every node's id.
const foreignBit = 1 << 63

func foreignName(p unsafe.Pointer) pair { return pair{a: foreignBit | uint64(uintptr(p))} }

// A foreignLock is the node of the latest foreign lock at some address.
type foreignLock struct {
	node *node
	// lock becomes nil when the lock is freed. The cleanup that removes this entry runs some time
	// later, when the address may already belong to another lock.
	lock      weak.Pointer[byte]
	unmanaged bool // the lock is not in Go's memory, so there is no telling when it is freed
}

var foreignLocks table[foreignLock] // by name

// foreignNode returns the node of the foreign lock at p.
//
//go:norace
func foreignNode(p unsafe.Pointer) *node {
	name := foreignName(p)
	f := foreignLocks.put(name)
	if f.node == nil || !f.unmanaged && f.lock.Value() == nil {
		*f = foreignLock{node: newNode()}
		if f.unmanaged = !forgetWhenFreed(p, namedNode{name, f.node}); !f.unmanaged {
			f.lock = weak.Make((*byte)(p))
		}
	}
	return f.node
}

type namedNode struct {
	name pair
	node *node
}

// forgetWhenFreed reports false if p is not in Go's memory, which AddCleanup says by panicking.
func forgetWhenFreed(p unsafe.Pointer, n namedNode) (ok bool) {
	defer func() { ok = recover() == nil }()
	runtime.AddCleanup((*byte)(p), forgetForeign, n)
	return true
}

//go:norace
func forgetForeign(n namedNode) {
	mutex.lock()
	defer mutex.unlock()
	if f := foreignLocks.get(n.name); f != nil && f.node == n.node {
		foreignLocks.remove(n.name)
	}
	n.node.forgetOrders()
}
