package monitor

import (
	"context"

	"github.com/proberen/proberen/internal/engine/acquire"
	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
)

// Mutex is the general-purpose lock, in place of sync.Mutex. A waiter spins
// briefly and then parks, and parked waiters are served in order. A running
// newcomer may get in ahead of them, which is what makes it fast, but only within
// a bound: the lock is handed straight to the longest waiter once that has been
// passed 1024 times at the front, or for 20 µs. The clock is read at the first
// passes and then at every 64th, so the count is the firm limit. In a convoy, a long
// queue with short holds, it is handed on at once so that the queue drains; that is
// for speed, and no promise of order. A cancelled waiter passes on any wake-up or
// hand-off that it was given.
//
// Pick ticket.Mutex if no waiter may ever be passed.
//
// In the terms of the Go memory model, each unlock is synchronized before the
// next successful lock. A Mutex belongs to no goroutine, is not re-entrant, and
// must not be copied after first use. The zero value is unlocked. It takes 16 bytes.
type Mutex struct {
	hook  hook.Lock
	state waitq.State
	queue waitq.Queue[struct{}] // under the guard
}

// The state word. The successor is the longest waiter, from when it is woken until it
// takes the lock or parks again; there is at most one.
//
//	locked queued awake handed
//	  0      0      0     0     free
//	  1      any    any   0     held
//	  0      any    1     0     free, for the successor or a newcomer to take
//	  1      any    1     1     held for the successor, who has yet to notice
//
// A free lock with sleepers always has a successor, so no wake-up is lost, and while
// there is a successor nobody else is woken. The bits above these are in passes.go.
const (
	locked = 1 << iota
	queued // the queue is not empty
	awake  // there is a successor
	handed
	outlasted // a hint: this hold has outlasted a spin, so the next waiter need not try
	flagBits  = iota
)

var plainWaiters waitq.Pool[struct{}]

// Lock waits until it holds the lock.
func (m *Mutex) Lock() {
	if hook.On || !m.state.CompareAndSwap(0, locked) {
		m.lockSlow()
	}
}

//go:noinline
func (m *Mutex) lockSlow() {
	m.hook.Acquiring(hook.Exclusive)
	_ = m.take(context.Background())
	m.hook.Acquired(hook.Exclusive, true)
}

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *Mutex) LockContext(ctx context.Context) error {
	return acquire.Wait(ctx, m.hook.Whole(), hook.Exclusive, m.take, m.giveBack)
}

// TryLock takes the lock if it is free, and reports whether it did.
func (m *Mutex) TryLock() bool { return acquire.Try(m.hook.Whole(), hook.Exclusive, m.tryLock) }

func (m *Mutex) tryLock() bool {
	s := m.state.Load()
	return s&locked == 0 && m.state.CompareAndSwap(s, s|locked)
}

func (m *Mutex) giveBack() { m.unlock() }

// take spins, and then parks, until it has the lock.
func (m *Mutex) take(ctx context.Context) error {
	if m.tryLock() || m.spin(false) {
		return nil
	}
	wait := hook.Waiting(m)
	err := m.park(ctx)
	wait.End(err == nil)
	return err
}

func (m *Mutex) park(ctx context.Context) error {
	w := plainWaiters.Get(ctx)
	defer plainWaiters.Put(w)
	for successor := false; ; successor = true {
		s, taken := enter(m.state.Lock(), successor)
		if taken {
			m.state.Unlock(s)
			return nil
		}
		if successor {
			m.queue.PushFront(w)
		} else {
			m.queue.PushBack(w)
		}
		m.state.Unlock(s | queued | outlasted)
		if err := w.Wait(ctx, func() bool { return m.withdraw(w) }); err != nil {
			return err
		}
		if s := m.state.Load(); s != waitq.QueueLocked && s&handed != 0 {
			backoff.Of(m).Resumed()
		}
		if m.spin(true) {
			return nil
		}
	}
}

func (m *Mutex) spin(successor bool) (taken bool) {
	return backoff.Spin(func() backoff.Pace {
		s := m.state.Load()
		switch next, free := enter(s, successor); {
		case s == waitq.QueueLocked:
			return backoff.Watch
		case free:
			return backoff.WonOr(m.state.CompareAndSwap(s, next), backoff.LostRace)
		case s&(outlasted|handed) == 0:
			return backoff.Contend
		}
		return backoff.Park
	})
}

// enter returns the state once the caller has the lock or, if it cannot, once it has
// stopped being the successor.
func enter(s uint64, successor bool) (next uint64, taken bool) {
	switch {
	case !successor:
		return s | locked, s&locked == 0
	case held(s):
		return s &^ awake, false
	case s&queued == 0:
		return locked, true
	default:
		return queued | locked, true
	}
}

func (m *Mutex) withdraw(w *waitq.Waiter[struct{}]) bool {
	s := m.state.Lock()
	withdrawn := m.queue.Cancel(w)
	if m.queue.Empty() {
		s &^= queued
	}
	if s&(queued|awake) == 0 {
		s &= locked // nobody is left to have been passed
		if s != 0 {
			s |= outlasted // see hook.Blame
		}
	}
	m.state.Unlock(s)
	return withdrawn
}

// Unlock frees the lock, or hands it to the longest waiter. It panics if the lock is not
// held.
func (m *Mutex) Unlock() {
	if hook.On || !m.state.CompareAndSwap(locked, 0) {
		m.unlockSlow()
	}
}

//go:noinline
func (m *Mutex) unlockSlow() { backoff.YieldAfterUnlock(m, m.unlockToWait()) }

// unlockToWait is Unlock for a wait on a Cond, which may be cancelled and so must not stand
// aside.
func (m *Mutex) unlockToWait() backoff.HandOff {
	m.hook.Releasing(hook.Exclusive)
	to, ok := m.unlock()
	if !ok {
		panic("monitor: unlock of unlocked Mutex")
	}
	hook.Released()
	return to
}

// unlock reports false if the lock is not held.
func (m *Mutex) unlock() (to backoff.HandOff, ok bool) {
	hook.Blame(m)
	// Under contention there is nearly always a successor, and so nobody to wake.
	for s := m.state.Load(); held(s) && s&(queued|awake) != queued; s = m.state.Load() {
		if next, to := release(s); m.state.CompareAndSwap(s, next) {
			return to, true
		}
	}
	s := m.state.Lock()
	if !held(s) {
		m.state.Unlock(s)
		return backoff.ToNobody, false
	}
	var woken waitq.Batch[struct{}]
	if s&(queued|awake) == queued {
		woken.Add(m.queue.Pop(), nil)
		if s |= awake; m.queue.Empty() {
			s &^= queued
		}
	}
	if s&queued != 0 && backoff.Of(m).InConvoy() {
		// Barging would let out one waiter for each Patience, so a long queue would last for
		// milliseconds, and keep the lock's users to one processor.
		s, to = s&^outlasted|handed, backoff.ToSleeper
	} else {
		s, to = release(s)
	}
	m.state.Unlock(s)
	woken.Wake()
	return to, true
}

// held reports whether an Unlock would be in order in state s.
func held(s uint64) bool { return s&(locked|handed) == locked }
