package waitq

import (
	"iter"

	"github.com/proberen/proberen/internal/backoff"
)

// Batch collects claimed waiters under the guard, to be woken once it is dropped. The
// zero value is empty.
type Batch[D any] struct {
	first, last *Waiter[D]
	size        int
}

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
	b.size++
}

// Drain takes every waiter of q, as Add does.
func (b *Batch[D]) Drain(q *Queue[D], verdict error) {
	for !q.Empty() {
		b.Add(q.Pop(), verdict)
	}
}

// Serve is Drain, except that a waiter whose context has ended gets that error.
func (b *Batch[D]) Serve(q *Queue[D], verdict error) {
	for !q.Empty() {
		if w := q.Pop(); w.Abandoned() {
			b.Add(w, ErrAbandoned)
		} else {
			b.Add(w, verdict)
		}
	}
}

// All returns the waiters in the order in which they were added. The caller may wake each
// as it comes.
func (b *Batch[D]) All() iter.Seq[*Waiter[D]] { return b.each }

//go:norace
func (b *Batch[D]) each(yield func(*Waiter[D]) bool) {
	for w := b.first; w != nil; {
		next := w.next // once awake, w may be reused
		if !yield(w) {
			return
		}
		w = next
	}
}

// Wake wakes the waiters in the order in which they were added.
//
//go:norace
func (b *Batch[D]) Wake() {
	b.bar()
	for w := b.first; w != nil; {
		next := w.next // once awake, w may be reused
		w.next = nil
		w.parker.Unpark()
		w = next
	}
}

// Broadcast is Wake for a group that tends to come back to the same owner. If that is so
// soon that each had almost nothing to do, moving them to other processors would cost more
// than it gains. Then each wakes the next, which the scheduler runs on the same processor.
//
//go:norace
func (b *Batch[D]) Broadcast(owner *backoff.History) {
	if b.size < 2 || !owner.Brisk(b.size) {
		b.Wake()
		return
	}
	b.bar()
	b.first.parker.Unpark()
}

// bar comes before the first of them can run.
//
//go:norace
func (b *Batch[D]) bar() {
	for w := b.first; w != nil; w = w.next {
		if w.Cancellable() {
			w.bar()
		}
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

// First returns the waiter that was added first, or nil.
//
//go:norace
func (b *Batch[D]) First() *Waiter[D] { return b.first }
