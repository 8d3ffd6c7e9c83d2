package waitq

// Batch collects claimed waiters under the guard, to be woken once it is dropped. The
// zero value is empty.
type Batch[D any] struct {
	first, last *Waiter[D]
	granted     bool // some waiter has been added with a nil result
}

// Add takes a removed waiter, whose Wait is to return result.
//
//go:norace
func (b *Batch[D]) Add(w *Waiter[D], result error) {
	w.result, w.follower = result, b.granted
	b.granted = b.granted || result == nil
	if b.first == nil {
		b.first = w
	} else {
		b.last.next = w
	}
	b.last = w
}

// Serve is Add, except that a waiter whose context has ended gets that error. It reports
// whether w gets result.
func (b *Batch[D]) Serve(w *Waiter[D], result error) (served bool) {
	if served = !w.Cancelled(); !served {
		result = ErrCancelled
	}
	b.Add(w, result)
	return served
}

// Drain adds every waiter of q.
func (b *Batch[D]) Drain(q *Queue[D], result error) {
	for !q.Empty() {
		b.Add(q.Pop(), result)
	}
}

// Each calls f with each waiter.
//
//go:norace
func (b *Batch[D]) Each(f func(*Waiter[D])) {
	for w := b.first; w != nil; w = w.next {
		f(w)
	}
}

// Wake wakes the waiters in the order in which they were added.
//
//go:norace
func (b *Batch[D]) Wake() {
	for w := b.first; w != nil; w = w.next {
		if w.Cancellable() {
			w.bar() // all of them, before the first can run
		}
	}
	for w := b.first; w != nil; {
		next := w.next // once awake, w may be reused
		w.next = nil
		w.parker.Unpark()
		w = next
	}
}

// SetResult gives every waiter result in place of the one that it was added with.
//
//go:norace
func (b *Batch[D]) SetResult(result error) {
	for w := b.first; w != nil; w = w.next {
		w.result = result
	}
}

// Empty reports whether nobody has been added.
//
//go:norace
func (b *Batch[D]) Empty() bool { return b.first == nil }
