package monitor

import (
	"context"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/backoff"
	"github.com/proberen/proberen/internal/waitq"
)

// Mutex is the general-purpose lock, in place of sync.Mutex. A waiter spins
// briefly and then parks, and parked waiters are served in order. A running
// newcomer may get in ahead of them, which is what makes it fast, but only within
// a bound: the lock is handed straight to the longest waiter once that has been
// passed 1024 times at the front, or for 20 µs. The clock is read at the first
// passes and then at every 64th, so the count is the firm limit. A cancelled
// waiter passes on any wake-up or hand-over that it was given.
//
// Pick ticket.Mutex if no waiter may ever be passed.
//
// In the terms of the Go memory model, each unlock is synchronized before the
// next successful lock. A Mutex belongs to no goroutine, is not re-entrant, and
// must not be copied after first use. The zero value is unlocked. It takes at
// most 16 bytes.
type Mutex struct {
	state atomic.Uint32
	guard waitq.Guard
	queue waitq.Queue[struct{}] // under guard
}

// The state word. The heir is the longest waiter, from when it is woken until it
// takes the lock or parks again; there is at most one.
//
//	locked queued awake handed
//	  0      0      0     0     free
//	  1      any    any   0     held
//	  0      any    1     0     free, for the heir or a newcomer to take
//	  1      any    1     1     held for the heir, who has yet to notice
//	  1      0      0     1     sealed: its holder is letting go, and nobody else writes
//
// A free lock with sleepers always has an heir, so no wake-up is lost, and while
// there is an heir nobody else is woken. The bits above these hold the turn.
const (
	locked = 1 << iota
	queued // the queue is not empty; changes only under the guard
	awake  // there is an heir
	handed
	turnShift = iota

	flags   = 1<<turnShift - 1
	sealed  = locked | handed
	onePass = 1 << turnShift
)

var plainWaiters waitq.Pool[struct{}]

// Lock waits until it holds the lock.
func (m *Mutex) Lock() {
	// The load saves a doomed compare-and-swap whenever anyone is waiting.
	if m.state.Load() != 0 || !m.state.CompareAndSwap(0, locked) {
		m.lockSlow()
	}
}

func (m *Mutex) lockSlow() {
	if !m.TryLock() {
		_ = m.await(context.Background())
	}
}

// LockContext is Lock, but returns ctx.Err() without the lock once ctx ends.
func (m *Mutex) LockContext(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !m.TryLock() {
		if err := m.await(ctx); err != nil {
			return err
		}
	}
	// The context may have ended just before the release that let us in.
	err := ctx.Err()
	if err != nil {
		m.Unlock()
	}
	return err
}

// TryLock takes the lock if it is free, and reports whether it did.
func (m *Mutex) TryLock() bool {
	s := m.state.Load()
	return s&locked == 0 && m.state.CompareAndSwap(s, s|locked)
}

// await follows a failed attempt.
func (m *Mutex) await(ctx context.Context) error {
	var pace backoff.Barge
	for !inTransit(m.state.Load()) && pace.Spin() {
		if m.TryLock() {
			return nil
		}
	}

	w := plainWaiters.Get(ctx.Done())
	defer plainWaiters.Put(w)
	for heir := false; ; heir = true {
		m.guard.Lock()
		if m.takeOrMark(heir) {
			m.guard.Unlock()
			return nil
		}
		if heir {
			m.queue.PushFront(w)
		} else {
			m.queue.PushBack(w)
		}
		if err := w.Wait(ctx, &m.guard, func() { m.withdraw(w) }); err != nil {
			return err
		}
		if m.spinAsHeir() {
			return nil
		}
	}
}

// takeOrMark takes the lock, or else records that the caller is about to sleep.
// It needs the guard.
func (m *Mutex) takeOrMark(heir bool) (taken bool) {
	var pace backoff.Watch
	for {
		s := m.state.Load()
		if s == sealed {
			pace.Wait()
			continue
		}
		next, taken := s|locked, s&locked == 0
		if heir {
			next, taken = inherit(s)
		}
		if !taken {
			next |= queued
		}
		if m.state.CompareAndSwap(s, next) {
			return taken
		}
	}
}

// inherit returns the state once the heir has stopped being one, and whether it
// got the lock. If it did not, its turn goes on.
func inherit(s uint32) (next uint32, taken bool) {
	if held(s) {
		return s &^ awake, false
	}
	return s&queued | locked, true
}

func (m *Mutex) spinAsHeir() (taken bool) {
	var pace backoff.Contend
	for {
		s := m.state.Load()
		if next, taken := inherit(s); taken && m.state.CompareAndSwap(s, next) {
			return true
		}
		if !pace.Spin() {
			return false
		}
	}
}

// withdraw takes a cancelled sleeper out of the queue and unlocks the guard.
func (m *Mutex) withdraw(w *waitq.Waiter[struct{}]) {
	m.queue.Remove(w)
	for m.queue.Empty() {
		s := m.state.Load()
		next := s &^ queued
		if s&awake == 0 {
			next &= flags // nobody is left whose turn it could be
		}
		if m.state.CompareAndSwap(s, next) {
			break
		}
	}
	m.guard.Unlock()
}

// Unlock frees the lock, or hands it to the longest waiter and yields the processor.
// It panics if the lock is not held.
func (m *Mutex) Unlock() {
	if m.state.Load() != locked || !m.state.CompareAndSwap(locked, 0) {
		m.unlockSlow()
	}
}

func (m *Mutex) unlockSlow() {
	for done := false; !done; {
		switch s := m.state.Load(); {
		case !held(s):
			panic("monitor: unlock of unlocked Mutex")
		case s&awake != 0 && !turn(s>>turnShift).timed(): // under contention, nearly always
			done = m.state.CompareAndSwap(s, s-locked+onePass)
		case s&awake != 0:
			done = m.state.CompareAndSwap(s, release(s))
		case s&queued != 0:
			done = m.unlockAndWake(s)
		default:
			done = m.state.CompareAndSwap(s, 0)
		}
	}
	// The heir is likely in this processor's own run queue. Running on would leave
	// the lock idle and send everyone to sleep, until one processor did all the work.
	if inTransit(m.state.Load()) {
		atomic.Yield()
	}
}

// held reports whether an Unlock would be in order in state s.
func held(s uint32) bool { return s&(locked|handed) == locked }

// inTransit reports whether, in state s, the lock is held for an heir that has yet to run.
func inTransit(s uint32) bool { return s&(awake|handed) == awake|handed }

// seal is the first half of an Unlock that has nobody to wake, and reports false if this
// is not one. The caller keeps everyone out until unlockSealed, and must not block, but
// any other unlock already finds the lock not held. The two halves cost no more locked
// instructions than Unlock.
func (m *Mutex) seal() bool { return m.state.CompareAndSwap(locked, sealed) }

func (m *Mutex) unlockSealed() { atomic.StoreRelease(&m.state, 0) }

// unlockAndWake makes an heir of the first sleeper, unless the state is no longer s.
func (m *Mutex) unlockAndWake(s uint32) bool {
	next := release(s) | awake
	m.guard.Lock()
	if m.queue.Front() == m.queue.Back() {
		next &^= queued
	}
	if !m.state.CompareAndSwap(s, next) {
		m.guard.Unlock()
		return false
	}
	w := m.queue.Pop()
	m.guard.Unlock()
	w.Wake(nil)
	return true
}

// release returns the state after an unlock that looks at the clock for the first waiter.
func release(s uint32) uint32 {
	t, over := turn(s >> turnShift).pass()
	if over {
		return s | handed
	}
	return uint32(t)<<turnShift | s&flags&^locked
}
