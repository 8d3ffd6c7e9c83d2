package waitq

// Tree holds waiters in the order of their keys, for a type whose waiters do not reach
// the guard in the order in which they are served. Every operation takes logarithmic
// time, allocates nothing and needs the owner's guard. The zero value is empty.
//
// It is a treap whose children are prev and next. Each waiter outranks those below it,
// and ranks are scattered, which keeps the depth logarithmic.
type Tree[D any] struct {
	root     *Waiter[Keyed[D]]
	arrivals uint64 // since the tree was last empty
}

// Keyed is the Data of a waiter in a Tree.
type Keyed[D any] struct {
	Value D
	// Key may be changed in the tree if that keeps the order.
	Key     uint64
	arrival uint64 // orders equal keys
}

//go:norace
func (k *Keyed[D]) before(other *Keyed[D]) bool {
	return k.Key < other.Key || k.Key == other.Key && k.arrival < other.arrival
}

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

// split parts the waiters under w into those before at and the rest.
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

// merge joins two trees, of which the first has all the earlier waiters.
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
