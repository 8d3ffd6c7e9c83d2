//go:build model

package monitor_test

import (
	"context"
	"sync"
	"testing"

	"github.com/proberen/proberen/internal/verify/spec"
	"github.com/proberen/proberen/monitor"
)

// condState specifies a Cond and its lock. The queue is the Cond's; the order in which the
// lock is taken is left open.
type condState struct{ held bool }

// These are the values of a call's Arg.
const (
	isWait = iota + 1
	isBroadcast
)

// These are the bits of the note that the specification keeps with each wait.
const (
	waitUnlocked  = 1 << iota // it has let go of the lock
	waitSignalled             // by Signal, as opposed to Broadcast
	waitCancelled
)

func (s *condState) lock(c spec.Call) {
	if !s.held {
		s.held = true
		c.Return(spec.OK)
	}
}

func (s *condState) unlock(c spec.Call) {
	if spec.Release(c, s.releasable(c)) {
		s.held = false
	}
}

// releasable reports whether c finds the lock held. A wait that is letting go of it may
// already have taken the hold, which only a stray call can get to see.
func (s *condState) releasable(c spec.Call) bool {
	for other := range c.Others() {
		if other.Arg() == isWait && other.Note()&waitUnlocked == 0 && c.May() {
			return false
		}
	}
	return s.held
}

// wait joins the queue before it unlocks, and once woken is Granted until it has the lock.
func (s *condState) wait(c spec.Call) {
	switch {
	case c.Stage() == spec.Arriving && c.SeesEnded(c):
		c.Return(spec.Canceled)
	case c.Stage() == spec.Arriving:
		c.Join()
	case c.Note()&waitUnlocked == 0:
		s.unlockToWait(c)
	case c.Stage() == spec.Waiting && c.Ended():
		wakeWith(c, waitCancelled)
	case c.Note() == waitUnlocked && c.Ended() && broadcasting(c) && c.May():
		wakeWith(c, waitCancelled) // a Broadcast need not reach all its waiters at one instant
	case c.Stage() == spec.Granted && !s.held:
		s.held = true
		if c.Note()&waitCancelled != 0 {
			c.Return(spec.Canceled)
		} else {
			c.Return(spec.OK)
		}
	}
}

func broadcasting(c spec.Call) bool {
	for other := range c.Others() {
		if other.Arg() == isBroadcast {
			return true
		}
	}
	return false
}

// unlockToWait panics if the lock is not held, and then passes on a signal that picked c.
func (s *condState) unlockToWait(c spec.Call) {
	if s.releasable(c) {
		s.held = false
		c.SetNote(c.Note() | waitUnlocked)
		return
	}
	signalled := c.Stage() == spec.Granted && c.Note()&waitCancelled == 0
	owed := c.Note()&waitSignalled != 0
	c.Return(spec.Panicked)
	if owed || signalled && c.May() {
		wakeWaiters(c, false)
	}
}

func (*condState) signal(c spec.Call) {
	wakeWaiters(c, false)
	c.Return(spec.OK)
}

func (*condState) broadcast(c spec.Call) {
	wakeWaiters(c, true)
	c.Return(spec.OK)
}

func wakeWaiters(c spec.Call, all bool) {
	for w := range c.Waiters() {
		switch {
		case c.SeesEnded(w):
			wakeWith(w, waitCancelled)
		case all:
			w.Grant()
		default:
			wakeWith(w, waitSignalled)
			return
		}
	}
}

func wakeWith(w spec.Call, note int) {
	w.Grant()
	w.SetNote(w.Note() | note)
}

// condPrograms draws programs for a Cond on a Mutex, or now and then on a Monitor. If stray
// is set, each has one wait without the lock, and the Cond cannot see that L is a Mutex. If
// it could, a wait that raced the stray one might neither panic nor keep its place.
func condPrograms(stray bool) func(*spec.Random) spec.Program[condState] {
	type op = spec.Op[condState]
	var (
		cond *monitor.Cond
		mon  *monitor.Monitor[int]
	)
	lock := op{Name: "L.Lock", Rule: (*condState).lock, Parks: spec.Anywhere, Do: spec.Void(func() { cond.L.Lock() })}
	unlock := op{Name: "L.Unlock", Rule: (*condState).unlock, Do: spec.Void(func() { cond.L.Unlock() })}
	do := op{
		Name: "Do", Rule: (*condState).lock, Exit: (*condState).unlock, Parks: spec.Anywhere,
		Around: func(ctx context.Context, inside func(spec.Result)) error {
			return mon.DoContext(ctx, func(*int) { inside(spec.OK) })
		},
	}
	wait := op{Name: "Wait", Arg: isWait, Rule: (*condState).wait, Parks: spec.InQueue, Do: spec.Void(func() { cond.Wait() })}
	waitContext := op{
		Name: "WaitContext", Arg: isWait, Rule: (*condState).wait, Parks: spec.InQueue,
		Do: func(ctx context.Context) spec.Result { return spec.Err(cond.WaitContext(ctx)) },
	}
	signal := op{Name: "Signal", Rule: (*condState).signal, Do: spec.Void(func() { cond.Signal() })}
	broadcast := op{Name: "Broadcast", Arg: isBroadcast, Rule: (*condState).broadcast, Do: spec.Void(func() { cond.Broadcast() })}

	return func(r *spec.Random) spec.Program[condState] {
		p := spec.Program[condState]{
			Title:   "a Cond on a Mutex",
			New:     func() { cond = monitor.NewCond(new(monitor.Mutex)) },
			Unblock: spec.Script[condState]{spec.Pick(r, signal, signal, broadcast)},
		}
		locked := func(inside op) op { return lock.And(inside, unlock) }
		if stray {
			p.Title, p.New = "a Cond on a Locker", func() { cond = monitor.NewCond(struct{ sync.Locker }{new(monitor.Mutex)}) }
			p.NoConvoy = true
		} else if r.OneIn(5) {
			p.Title, p.New = "a Monitor's Cond", func() { mon = monitor.New(0); cond = mon.NewCond() }
			locked = func(inside op) op { return do.And(inside) }
		}
		p.Tasks = spec.Scripts(r, func() op {
			switch wake := spec.Pick(r, signal, signal, signal, broadcast); r.IntN(8) {
			case 0, 1:
				return locked(wait)
			case 2, 3:
				return locked(waitContext.With(r))
			case 4:
				return locked(wake)
			default:
				return wake
			}
		})
		p.NoHolder = !r.OneIn(4) // a task that pauses while it holds L keeps all others from waiting
		if stray {
			spec.Scatter(r, p.Tasks, wait.And(unlock))
		}
		p.Probes = []spec.Script[condState]{{locked(signal)}}
		return p
	}
}

func TestCondSpec(t *testing.T) {
	t.Run("proper", func(t *testing.T) { spec.Check(t, "monitor", 25_000, condPrograms(false)) })
	t.Run("stray", func(t *testing.T) { spec.Check(t, "monitor", 5000, condPrograms(true)) })
}
