package waitq

// Queue is a list of waiters, each of which carries a D. Every operation takes constant time, and
// needs the queue lock of the type that owns the queue. The zero value is empty.
//
// The list is circular, so that a single pointer reaches both of its ends.
type Queue[D any] struct{ front *Waiter[D] }

// Empty reports whether nobody is in the queue.
//
//go:norace
func (q *Queue[D]) Empty() bool { return q.front == nil }

// Front returns the first waiter, or nil.
//
//go:norace
func (q *Queue[D]) Front() *Waiter[D] { return q.front }

// Back returns the last waiter, or nil.
//
//go:norace
func (q *Queue[D]) Back() *Waiter[D] {
	if q.front == nil {
		return nil
	}
	return q.front.prev
}

// Behind returns the waiter that follows w, or nil.
//
//go:norace
func (q *Queue[D]) Behind(w *Waiter[D]) *Waiter[D] {
	if w.next == q.front {
		return nil
	}
	return w.next
}

// Ahead returns the waiter that precedes w, or nil.
//
//go:norace
func (q *Queue[D]) Ahead(w *Waiter[D]) *Waiter[D] {
	if w == q.front {
		return nil
	}
	return w.prev
}

// PushBack puts w last.
//
//go:norace
func (q *Queue[D]) PushBack(w *Waiter[D]) {
	if q.front == nil {
		w.prev, w.next, w.claimed = w, w, false
		q.front = w
		return
	}
	q.PushBehind(q.front.prev, w)
}

// PushFront puts w first.
//
//go:norace
func (q *Queue[D]) PushFront(w *Waiter[D]) {
	q.PushBack(w)
	q.front = w
}

// PushBehind puts w just behind ahead, which is in the queue.
//
//go:norace
func (q *Queue[D]) PushBehind(ahead, w *Waiter[D]) {
	w.prev, w.next, w.claimed = ahead, ahead.next, false
	w.prev.next, w.next.prev = w, w
}

// Remove takes w out of the queue, and so claims it.
//
//go:norace
func (q *Queue[D]) Remove(w *Waiter[D]) {
	if q.front == w {
		q.front = q.Behind(w)
	}
	w.prev.next, w.next.prev = w.next, w.prev
	w.prev, w.next, w.claimed = nil, nil, true
}

// Pop removes and returns the first waiter of a queue that is not empty.
//
//go:norace
func (q *Queue[D]) Pop() *Waiter[D] {
	w := q.front
	q.Remove(w)
	return w
}

// Cancel removes w, whose context has ended, and reports true. If somebody has claimed w it does
// nothing and reports false.
//
//go:norace
func (q *Queue[D]) Cancel(w *Waiter[D]) bool {
	if w.claimed {
		return false
	}
	q.Remove(w)
	return true
}
