package semaphore

import (
	"context"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
)

// permits is the semaphore under Counting and Binary. It never stands aside: whoever
// signals is often the one whom the waiters go on to need.
type permits struct {
	hook  hook.Lock
	state waitq.State           // the permits on hand, or queued plus the length of the queue
	queue waitq.Queue[struct{}] // under the guard
}

const queued = 1 << 63

func available(s uint64) bool { return s > 0 && s < queued }

var permitWaiters waitq.Pool[struct{}]

func (p *permits) tryWait() bool {
	p.hook.Trying(hook.Permit)
	s := p.state.Load()
	ok := available(s) && p.state.CompareAndSwap(s, s-1)
	if !ok && (available(s) || s == waitq.QueueLocked) {
		s = p.state.Lock()
		if ok = available(s); ok {
			s--
		}
		p.state.Unlock(s)
	}
	p.hook.Acquired(hook.Permit, ok)
	return ok
}

func (p *permits) wait(ctx context.Context) error { return p.waitOn(ctx, p) }

// waitOn is wait, but in the profile the delay goes to those who signal cause.
func (p *permits) waitOn(ctx context.Context, cause *permits) error {
	p.hook.Acquiring(hook.Permit)
	err := machine.Err(ctx)
	if err == nil {
		err = p.take(ctx, cause)
	}
	p.hook.Acquired(hook.Permit, err == nil)
	return err
}

func (p *permits) take(ctx context.Context, cause *permits) error {
	s := p.state.Load()
	if s == 0 { // there is neither a permit nor a waiter
		backoff.Of(p).Spin(backoff.Watch, func() backoff.Pace {
			s = p.state.Load()
			return backoff.WonOr(s != 0, backoff.Watch)
		})
	}
	if available(s) {
		if ctx.Done() == nil && p.state.CompareAndSwap(s, s-1) {
			return nil
		}
		if taken, err := p.takeOrJoin(ctx, nil); taken || err != nil {
			return err
		}
	}
	w := permitWaiters.Get(ctx)
	defer permitWaiters.Put(w)
	if taken, err := p.takeOrJoin(ctx, w); taken || err != nil {
		return err
	}
	wait := hook.Waiting(cause, hook.KindSemaphore)
	err := w.Wait(ctx, func() bool { return p.cancelWait(w) })
	wait.End(err == nil)
	return err
}

// takeOrJoin takes a permit, or else queues w unless that is nil.
//
// It looks at the context under the guard, where no signal can come between the look and
// the taking. To take a permit and give it back would not do: it could outlive a signal
// that it should have merged with.
func (p *permits) takeOrJoin(ctx context.Context, w *waitq.Waiter[struct{}]) (taken bool, err error) {
	done := ctx.Done()
	s := p.state.Lock()
	switch {
	case machine.Closed(done):
		p.state.Unlock(s)
		return false, machine.EndedErr(ctx)
	case available(s):
		s, taken = s-1, true
	case w != nil:
		p.queue.PushBack(w)
		s = (s | queued) + 1
	}
	p.state.Unlock(s)
	return taken, nil
}

func (p *permits) cancelWait(w *waitq.Waiter[struct{}]) bool {
	s := p.state.Lock()
	cancelled := p.queue.Cancel(w)
	if cancelled {
		if s = dequeued(s); hook.Profiling() {
			s |= queued // see hook.Blame
		}
	}
	p.state.Unlock(s)
	return cancelled
}

func dequeued(s uint64) uint64 {
	if s == queued+1 {
		return 0
	}
	return s - 1
}

// signal serves the first waiter or keeps the permit. It reports false, and
// changes nothing, if limit permits are on hand already.
func (p *permits) signal(limit uint64) (counted bool) {
	p.hook.Releasing(hook.Permit)
	s := p.state.Load()
	counted = s < limit && p.state.CompareAndSwap(s, s+1) || p.signalSlow(limit)
	hook.Released()
	return counted
}

func (p *permits) signalSlow(limit uint64) (counted bool) {
	hook.Blame(p)
	var woken waitq.Batch[struct{}]
	s := p.state.Lock()
	if s == queued {
		s = 0
	}
	for !counted && !p.queue.Empty() {
		s, counted = dequeued(s), woken.Serve(p.queue.Pop(), nil)
	}
	if !counted && s < limit {
		s, counted = s+1, true
	}
	p.state.Unlock(s)
	woken.Wake()
	return counted
}

// value returns the permits on hand, or minus the number of waiters.
func (p *permits) value() int {
	p.hook.Trying(hook.Permit)
	s := p.state.Get()
	p.hook.Acquired(hook.Permit, true) // the caller may act on the signals that it has seen
	if s >= queued {
		return -int(s - queued)
	}
	return int(s)
}
