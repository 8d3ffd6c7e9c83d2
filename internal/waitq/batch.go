package waitq

import (
	"time"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
)

// Batch collects claimed waiters under the guard, to be woken once it is
// dropped: waking can enter the kernel. The zero value is empty.
type Batch[D any] struct {
	first, last *Waiter[D]
	size        int
	relay       bool
}

// Add takes a removed waiter, whose Wait is to return verdict.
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

// Tempo remembers when its owner last woke a crowd. It needs the owner's guard.
type Tempo struct{ last time.Duration }

// KeepTempo chooses how a full batch is woken. If the crowd is back so soon that
// each had almost nothing to do, moving them to other processors would cost more
// than it gains. Then they are woken by relay: each wakes the next, which the
// scheduler runs on the same processor.
func (b *Batch[D]) KeepTempo(t *Tempo) {
	if b.size > 1 {
		now := atomic.Now()
		b.relay = backoff.Brisk(now-t.last, b.size)
		t.last = now
	}
}

// Wake wakes the waiters in the order in which they were added.
func (b *Batch[D]) Wake() {
	if b.relay {
		b.first.parker.Unpark()
		return
	}
	for w := b.first; w != nil; {
		next := w.next // once awake, w may be reused
		w.next = nil
		w.parker.Unpark()
		w = next
	}
}

// WakeWith wakes the waiters with verdict in place of those they were added with.
func (b *Batch[D]) WakeWith(verdict error) {
	for w := b.first; w != nil; w = w.next {
		w.verdict = verdict
	}
	b.Wake()
}
