//go:build model

package monitor

import (
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/internal/verify/model"
)

// idealLock keeps the steps of a real one out of the search.
type idealLock struct{ model.Semaphore }

func (l *idealLock) Lock()   { l.Wait() }
func (l *idealLock) Unlock() { l.Signal() }

// A bench is a Cond, and who has been woken from it.
type bench struct {
	Cond

	held  func() bool
	woken string
}

// onBench explores script on an ideal lock, where every waiter queues, and on a
// Mutex, where some sleep in the line.
func onBench(t *testing.T, script func(*bench)) {
	t.Helper()
	for name, furnish := range map[string]func(*bench){
		"ideal": func(b *bench) {
			l := &idealLock{model.Semaphore{Value: 1}}
			b.L, b.held = l, func() bool { return l.Value < 1 }
		},
		"Mutex": func(b *bench) {
			m := new(Mutex)
			b.L, b.held = m, func() bool { return held(m.state.Get()) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			model.Check(t, 2, func() {
				b := new(bench)
				furnish(b)
				script(b)
				model.Join()
				model.Assert(b.idle() && !b.held(), "the condition is not idle at the end")
			})
		})
	}
}

// seat starts a waiter, and returns once it has let go of the lock to wait. It may
// not be asleep yet. ctx may be nil.
func (b *bench) seat(name string, ctx *model.Context) {
	b.L.Lock()
	model.Go(name, func() {
		if ctx == nil {
			b.Wait()
		} else if !locktest.Served(ctx, b.WaitContext(ctx)) {
			name = ""
		}
		model.Assert(b.held(), "a wait returned without the lock")
		b.woken += name
		b.L.Unlock()
	})
	b.L.Lock()
	b.L.Unlock()
}

func TestSignalWakesTheLongestWaiterOnly(t *testing.T) {
	onBench(t, func(b *bench) {
		b.Signal()
		b.seat("A", nil)
		b.seat("B", nil)
		b.Signal()
		model.Settle()
		model.Assert(b.woken == "A", "not exactly the first waiter woke")
		b.Signal()
	})
}

func TestSignalKeepsTheOrderAcrossKindsOfWait(t *testing.T) {
	onBench(t, func(b *bench) {
		b.seat("A", nil)
		b.seat("B", model.NewContext())
		b.seat("C", nil)
		for range 3 {
			b.Signal()
			model.Settle()
		}
		model.Assert(b.woken == "ABC", "waiters were woken out of order")
	})
}

func TestSignalRacesABroadcastAndANewWaiter(t *testing.T) {
	onBench(t, func(b *bench) {
		b.seat("A", nil)
		signal := model.Go("S", b.Signal)
		b.Broadcast()
		b.seat("B", nil)
		model.Await(signal.Done)
		b.Signal()
	})
}

func TestCancellationLeavesEarlierWaitersAwaited(t *testing.T) {
	onBench(t, func(b *bench) {
		b.seat("A", nil)
		b.seat("B", model.Doomed())
		b.Signal()
	})
}

func TestSignalRacesACancellation(t *testing.T) {
	onBench(t, func(b *bench) {
		b.seat("A", model.Doomed())
		b.seat("B", nil)
		b.Signal()
		model.Settle()
		model.Assert(b.woken == "A" || b.woken == "B", "one Signal did not end exactly one wait")
		b.Signal()
	})
}

func TestBroadcastRacesACancellation(t *testing.T) {
	onBench(t, func(b *bench) {
		b.seat("A", model.Doomed())
		b.seat("B", nil)
		b.Broadcast()
	})
}

func TestBroadcastSparesALaterWaiter(t *testing.T) {
	onBench(t, func(b *bench) {
		b.seat("A", nil)
		b.Broadcast()
		b.seat("C", nil)
		model.Settle()
		model.Assert(b.woken == "A", "a Broadcast did not wake exactly those who were waiting")
		b.Signal()
	})
}

func TestSignalsAtOnceWakeOneEach(t *testing.T) {
	onBench(t, func(b *bench) {
		b.seat("A", nil)
		b.seat("B", nil)
		model.Go("C", b.Signal)
		b.Signal()
	})
}

// A wait whose L.Unlock panics may already have been picked by a Signal.
func TestWaitThatPanicsLeavesNoTrace(t *testing.T) {
	model.Check(t, 3, func() {
		var m Mutex
		c := NewCond(&m)
		model.Go("A", func() {
			defer func() { model.Assert(recover() != nil, "a wait without the lock did not panic") }()
			c.Wait()
		})
		model.Go("B", c.Signal)
		model.Join()
		model.Assert(c.idle(), "the condition is not idle at the end")
	})
}

// A wait that a Broadcast overlaps may end or not, but is counted only if it does not.
func TestBroadcastRacesAWaiterThatIsJoining(t *testing.T) {
	onBench(t, func(b *bench) {
		b.seat("A", nil)
		model.Settle()
		b.L.Lock()
		model.Go("B", func() { b.Wait(); b.L.Unlock() })
		b.Broadcast()
		model.Settle()
		model.Assert(b.woken == "A", "a Broadcast missed a waiter")
		b.Signal()
	})
}

// readLock is a lock that any number hold at once.
type readLock struct{}

func (readLock) Lock()   {}
func (readLock) Unlock() {}

func TestWaitsOfReadersAtOnceAreAllCounted(t *testing.T) {
	model.Check(t, 3, func() {
		c := NewCond(readLock{})
		model.Go("A", c.Wait)
		model.Go("B", c.Wait)
		model.Settle()
		c.Signal()
		c.Signal()
	})
}

// Three goroutines let go of two holds, so exactly one of them panics. Whichever it is,
// each wait that does not must be ended by one Signal.
func TestStrayWaitStrandsNobody(t *testing.T) {
	model.Check(t, 3, func() {
		var m Mutex
		c, panics, waiting := NewCond(&m), 0, 0
		try := func(letGo func()) {
			defer func() {
				if recover() != nil {
					panics++
				}
			}()
			letGo()
		}
		wait := func() {
			waiting++
			try(func() { c.Wait(); m.Unlock() })
			waiting--
		}
		m.Lock()
		model.Go("A", wait)
		model.Go("B", wait)
		model.Go("C", func() { m.Lock(); try(m.Unlock) })
		model.Settle()
		for range waiting {
			c.Signal()
			model.Settle()
		}
		model.Join()
		model.Assert(panics == 1, "not exactly one misuse was reported")
		model.Assert(c.idle() && locktest.IsZero(&m), "not idle at the end")
	})
}

func TestTakingTurnsOnAMutex(t *testing.T) {
	model.Check(t, 3, func() {
		var m Mutex
		c, turn := NewCond(&m), 0
		for id, name := range []string{"A", "B"} {
			model.Go(name, func() {
				for range 2 {
					m.Lock()
					for turn%2 != id {
						c.Wait()
					}
					turn++
					m.Unlock()
					c.Signal()
				}
			})
		}
		model.Join()
		model.Assert(turn == 4 && c.idle() && locktest.IsZero(&m), "not idle at the end")
	})
}
