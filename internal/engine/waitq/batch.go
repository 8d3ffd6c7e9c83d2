package waitq

// Batch collects claimed waiters under the guard, to be woken once it is dropped. The
// zero value is empty.
type Batch[D any] struct{ first, last *Waiter[D] }

// Add takes a removed waiter, whose Wait is to return verdict.
//
//go:norace
func (b *Batch[D]) Add(w *Waiter[D], verdict error) {
	w.verdict = verdict
	if b.first == nil {
		b.first = w
	} else {
		b.last.next = w
	}
	b.last = w
}

// Serve is Add, except that a waiter whose context has ended gets that error. It reports
// whether w gets verdict.
func (b *Batch[D]) Serve(w *Waiter[D], verdict error) (served bool) {
	if served = !w.Abandoned(); !served {
		verdict = ErrAbandoned
	}
	b.Add(w, verdict)
	return served
}

// Drain adds every waiter of q.
func (b *Batch[D]) Drain(q *Queue[D], verdict error) {
	for !q.Empty() {
		b.Add(q.Pop(), verdict)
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

// Overrule gives every waiter verdict in place of the one that it was added with.
//
//go:norace
func (b *Batch[D]) Overrule(verdict error) {
	for w := b.first; w != nil; w = w.next {
		w.verdict = verdict
	}
}

// Empty reports whether nobody has been added.
//
//go:norace
func (b *Batch[D]) Empty() bool { return b.first == nil }
