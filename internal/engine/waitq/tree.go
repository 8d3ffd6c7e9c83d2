package waitq

// Tree holds waiters in the order of their keys. It is for a type whose waiters do not arrive in
// the order in which they are to be served. Every operation takes logarithmic time, allocates
// nothing and needs the owner's queue lock. The zero value is empty.
//
// It is a treap: a binary search tree by key that is also a heap by a pseudo-random rank, which
// keeps it balanced. A waiter's prev and next serve as its left and right children.
type Tree[D any] struct {
	root     *Waiter[Keyed[D]]
	arrivals uint64 // counts the insertions since the tree was last empty
}

// Keyed is the Data of a waiter in a Tree.
type Keyed[D any] struct {
	Value D
	// Key may be changed while the waiter is in the tree, provided that its place in the order
	// stays the same.
	Key     uint64
	arrival uint64 // orders waiters with equal keys
}

//go:norace
func (k *Keyed[D]) before(other *Keyed[D]) bool {
	return k.Key < other.Key || k.Key == other.Key && k.arrival < other.arrival
}

// rank scatters consecutive arrivals over all values. A waiter's rank is above its children's.
//
//go:norace
func (k *Keyed[D]) rank() uint64 {
	const goldenRatio = 0x9E3779B97F4A7C15
	return k.arrival * goldenRatio
}

// Empty reports whether nobody is in the tree.
//
//go:norace
func (t *Tree[D]) Empty() bool { return t.root == nil }

// From returns the first waiter whose key is at least the given one, or nil.
//
//go:norace
func (t *Tree[D]) From(key uint64) (found *Waiter[Keyed[D]]) {
	for w := t.root; w != nil; {
		if w.Data.Key < key {
			w = w.next
		} else {
			found, w = w, w.prev
		}
	}
	return found
}

// Insert puts w in, under the given key.
//
//go:norace
func (t *Tree[D]) Insert(w *Waiter[Keyed[D]], key uint64) {
	t.arrivals++
	w.Data.Key, w.Data.arrival, w.claimed = key, t.arrivals, false
	earlier, later := split(t.root, &w.Data)
	t.root = merge(merge(earlier, w), later)
}

// Remove takes w out of the tree, and so claims it.
//
//go:norace
func (t *Tree[D]) Remove(w *Waiter[Keyed[D]]) {
	link := &t.root
	for *link != w {
		if at := *link; w.Data.before(&at.Data) {
			link = &at.prev
		} else {
			link = &at.next
		}
	}
	*link = merge(w.prev, w.next)
	w.prev, w.next, w.claimed = nil, nil, true
	if t.root == nil {
		t.arrivals = 0
	}
}

// split divides the tree whose root is w into the waiters that come before at, and the rest.
//
//go:norace
func split[D any](w *Waiter[Keyed[D]], at *Keyed[D]) (earlier, rest *Waiter[Keyed[D]]) {
	switch {
	case w == nil:
		return nil, nil
	case w.Data.before(at):
		w.next, rest = split(w.next, at)
		return w, rest
	default:
		earlier, w.prev = split(w.prev, at)
		return earlier, w
	}
}

// merge joins two trees. Every waiter of a must come before every waiter of b.
//
//go:norace
func merge[D any](a, b *Waiter[Keyed[D]]) *Waiter[Keyed[D]] {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	case a.Data.rank() > b.Data.rank():
		a.next = merge(a.next, b)
		return a
	default:
		b.prev = merge(a, b.prev)
		return b
	}
}
