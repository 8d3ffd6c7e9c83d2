package monitor

import (
	"sync"
	"unsafe"

	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/atomic"
	"github.com/proberen/proberen/internal/sys/machine"
)

// sleepers is where the uncancellable waits on one Cond sleep. They never leave early, so they need
// no place each in the Cond's queue. They sleep in order on one sync.Cond, and the Cond's state
// only counts them. That makes such a wait up to twice as fast.
//
// It is allocated apart from its Cond, because a Cond may be destroyed once its waiters have been
// picked, while some of them are still in here.
type sleepers struct {
	machine.Sleepers

	// owner is the address of the Cond, and serves only to notice that the Cond has been copied. A
	// pointer would form a cycle, and a finalizer on the Cond would then never run.
	owner uintptr

	// cond and state carry what Unlock needs across the call of Park. They are protected by the
	// Cond's queue lock, and cond is nil at all other times.
	cond  *Cond
	state uint64

	// busy counts the things that keep a wake-up from starting. There are two kinds:
	//   - Another wake-up, because calls of Unpark must not overlap.
	//   - A Broadcast that has picked both sleepers and queued waiters, until it has woken the
	//     queued ones. Until then one of those may be cancelled and touch the Cond. So no sleeper may
	//     run, as it could destroy the Cond, and anybody's wake-up could be the one that lets it run.
	busy atomic.Uint32
}

const minusOne = 1<<32 - 1

// joinSleepers returns nil if the caller has to wait in the queue. Otherwise it takes the queue
// lock and returns the sleepers, and the caller must call their Park, which releases it.
//
// A sleeper cannot give up its place, so its L must be one whose Unlock will not panic. The mutexes
// of package sync qualify, because they answer misuse by ending the process. And all sleepers are
// woken before the queue, so to keep the order of arrival a wait joins them only if that is empty.
func (c *Cond) joinSleepers() *sleepers {
	switch l := c.L.(type) {
	case *Mutex:
		if !held(l.state.Load()) {
			return nil
		}
	case *sync.Mutex, *sync.RWMutex:
	default:
		return nil
	}
	if hook.On { // the tools need a waiter for each goroutine
		return nil
	}
	p := c.ownSleepers()
	s := c.state.Lock()
	if s&queued != 0 {
		c.state.Unlock(s)
		return nil
	}
	p.cond, p.state = c, s
	return p
}

// ownSleepers returns the sleepers of c, which it makes on first use. A copy of an idle Cond gets
// its own. Copying is a mistake, but go vet does not see the copy that a growing slice makes.
func (c *Cond) ownSleepers() *sleepers {
	address := uintptr(unsafe.Pointer(c))
	p := c.sleepers.Load()
	if p == nil || p.owner != address {
		fresh := &sleepers{owner: address}
		fresh.Init(fresh)
		c.sleepers.CompareAndSwap(p, fresh)
		p = c.sleepers.Load()
	}
	return p
}

// Unlock is called by Park, once the goroutine has its place among the sleepers. It counts the
// goroutine, releases the queue lock and unlocks L. If the goroutine were counted before it had its
// place, a Signal could find nobody to wake.
func (p *sleepers) Unlock() {
	c := p.cond
	l := c.L
	p.cond = nil
	c.state.Unlock(p.state + oneSleeper)
	if m, ok := l.(*Mutex); !ok {
		l.Unlock()
	} else if !m.state.CompareAndSwap(locked, 0) {
		// This must not panic, so if a stray Unlock has come first, that goes unreported.
		m.unlock()
	}
}

// Lock is called by Park, after the goroutine has been woken. It does nothing, because the Cond may
// be gone by then. The caller of Park locks L.
func (*sleepers) Lock() {}

// wakeOne wakes the oldest sleeper, which the caller has already taken from the count.
//
// A goroutine that is preempted while it has set busy holds up every other wake-up. The runtime
// defers a preemption that falls due inside its own code, such as Unpark, until the start of the
// next function call. So that this is the next call of wakeOne, before busy is set again, wakeOne
// must stay a function of its own.
//
//go:noinline
func (p *sleepers) wakeOne() {
	if !p.busy.CompareAndSwap(0, 1) {
		backoff.Until(backoff.Watch, func() bool { return p.busy.Load() == 0 && p.busy.CompareAndSwap(0, 1) })
	}
	p.Unpark()
	p.busy.Add(minusOne)
}
