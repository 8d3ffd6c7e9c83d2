// Package bugs has the 24 bug programs of debug/interleave's tests, written with nothing but the
// standard library. Each has one bug, unless it is mended. None has a data race.
package bugs

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

var programs = []struct {
	name string
	run  func(t *testing.T, mended bool)
}{
	{"CheckThenAct", checkThenAct},
	{"ReadThenWriteLock", readThenWriteLock},
	{"DoubleInit", doubleInit},
	{"TornAudit", tornAudit},
	{"UseAfterEvict", useAfterEvict},
	{"PermitReleasedEarly", permitReleasedEarly},
	{"LoadThenStore", loadThenStore},
	{"PeekThenPop", peekThenPop},

	{"AddInsideGoroutine", addInsideGoroutine},
	{"PublishedTooSoon", publishedTooSoon},
	{"StopBeforeStart", stopBeforeStart},
	{"MissingSecondBarrier", missingSecondBarrier},

	{"CheckOutsideWait", checkOutsideWait},
	{"IfInPlaceOfFor", ifInPlaceOfFor},
	{"SignalInPlaceOfBroadcast", signalInPlaceOfBroadcast},
	{"DroppedNotification", droppedNotification},

	{"OppositeTransfers", oppositeTransfers},
	{"NestedReadLock", nestedReadLock},
	{"SendUnderLock", sendUnderLock},
	{"WaitUnderLock", waitUnderLock},

	{"ResultAfterCancel", resultAfterCancel},
	{"CancelSkipsUnlock", cancelSkipsUnlock},
	{"StaleTimer", staleTimer},
	{"FaultLeaksPermit", faultLeaksPermit},
}

func TestBug(t *testing.T) { runAll(t, false) }

func TestMended(t *testing.T) { runAll(t, true) }

func runAll(t *testing.T, mended bool) {
	for _, p := range programs {
		t.Run(p.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { p.run(t, mended) })
		})
	}
}

func together(fs ...func()) {
	var wg sync.WaitGroup
	for _, f := range fs {
		wg.Go(f)
	}
	wg.Wait()
}

func holding(l sync.Locker, f func()) {
	l.Lock()
	defer l.Unlock()
	f()
}

func expect[T comparable](t *testing.T, want, got T) {
	t.Helper()
	if got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

// Atomicity violations.

func checkThenAct(t *testing.T, mended bool) {
	var mu sync.Mutex
	balance := 100
	withdraw := func() {
		mu.Lock()
		enough := balance >= 100
		if !mended {
			mu.Unlock()
			mu.Lock()
		}
		if enough {
			balance -= 100
		}
		mu.Unlock()
	}
	together(withdraw, withdraw)
	expect(t, 0, balance)
}

func readThenWriteLock(t *testing.T, mended bool) {
	var mu sync.RWMutex
	ids, next := map[string]int{}, 0
	intern := func() {
		mu.RLock()
		_, known := ids["a"]
		mu.RUnlock()
		mu.Lock()
		defer mu.Unlock()
		if mended {
			_, known = ids["a"]
		}
		if !known {
			next++
			ids["a"] = next
		}
	}
	together(intern, intern, intern)
	expect(t, 1, ids["a"])
}

func doubleInit(t *testing.T, mended bool) {
	var (
		once   sync.Once
		cached atomic.Pointer[int32]
		dials  atomic.Int32
	)
	dial := func() { cached.Store(new(dials.Add(1))) }
	connect := func() {
		if mended {
			once.Do(dial)
		} else if cached.Load() == nil {
			dial()
		}
	}
	together(connect, connect)
	expect(t, 1, dials.Load())
}

func tornAudit(t *testing.T, mended bool) {
	var accounts [2]sync.Mutex
	balances, total := [2]int{50, 50}, 0
	both := func(f func()) { holding(&accounts[0], func() { holding(&accounts[1], f) }) }
	together(
		func() { both(func() { balances[0], balances[1] = 40, 60 }) },
		func() {
			if mended {
				both(func() { total = balances[0] + balances[1] })
				return
			}
			for i := range 2 {
				holding(&accounts[i], func() { total += balances[i] })
			}
		})
	expect(t, 100, total)
}

func useAfterEvict(t *testing.T, mended bool) {
	var cache sync.Map
	cache.Store("file", new(atomic.Bool))
	together(
		func() {
			take := cache.Load
			if mended {
				take = cache.LoadAndDelete
			}
			if closed, found := take("file"); found {
				expect(t, false, closed.(*atomic.Bool).Load())
			}
		},
		func() {
			if closed, found := cache.LoadAndDelete("file"); found {
				closed.(*atomic.Bool).Store(true)
			}
		})
}

func permitReleasedEarly(t *testing.T, mended bool) {
	permits := make(chan struct{}, 2)
	var open atomic.Int32
	fetch := func() {
		permits <- struct{}{}
		expect(t, true, open.Add(1) <= 2)
		if mended {
			defer func() { <-permits }()
		} else {
			<-permits
		}
		open.Add(-1)
	}
	together(fetch, fetch, fetch)
}

func loadThenStore(t *testing.T, mended bool) {
	var highest atomic.Int32
	record := func(n int32) {
		for {
			old := highest.Load()
			if old < n && !mended {
				highest.Store(n)
				return
			}
			if old >= n || highest.CompareAndSwap(old, n) {
				return
			}
		}
	}
	together(func() { record(1) }, func() { record(2) })
	expect(t, 2, highest.Load())
}

func peekThenPop(_ *testing.T, mended bool) {
	queue := make(chan int, 1)
	queue <- 1
	work := func() {
		if mended {
			select {
			case <-queue:
			default:
			}
		} else if len(queue) > 0 {
			<-queue
		}
	}
	together(work, work)
}

// Order violations.

// The count is a plain atomic, because the race detector reports this misuse of a sync.WaitGroup.
func addInsideGoroutine(t *testing.T, mended bool) {
	var running, finished atomic.Int32
	if mended {
		running.Add(1)
	}
	go func() {
		if !mended {
			running.Add(1)
		}
		finished.Add(1)
		running.Add(-1)
	}()
	for running.Load() > 0 {
		runtime.Gosched()
	}
	expect(t, 1, finished.Load())
}

func publishedTooSoon(t *testing.T, mended bool) {
	registered := make(chan struct{})
	var port atomic.Int32
	together(
		func() {
			if mended {
				port.Store(80)
			}
			close(registered)
			port.Store(80)
		},
		func() {
			<-registered
			expect(t, 80, port.Load())
		})
}

func stopBeforeStart(_ *testing.T, mended bool) {
	var mu sync.Mutex
	var quit chan struct{}
	start := func() { holding(&mu, func() { quit = make(chan struct{}) }) }
	if mended {
		start()
	}
	go func() {
		if !mended {
			start()
		}
		<-quit
	}()
	holding(&mu, func() {}) // other work
	holding(&mu, func() {
		if quit != nil {
			close(quit)
		}
	})
}

func missingSecondBarrier(t *testing.T, mended bool) {
	arrivals := make(chan struct{})
	meet := func() {
		select {
		case arrivals <- struct{}{}:
		case <-arrivals:
		}
	}
	var cells [2]atomic.Int32
	party := func(id int) {
		for round := range int32(2) {
			cells[id].Store(round)
			meet()
			expect(t, round, cells[1-id].Load())
			if mended {
				meet()
			}
		}
	}
	together(func() { party(0) }, func() { party(1) })
}

// Lost wake-ups.

func checkOutsideWait(_ *testing.T, mended bool) {
	var mu sync.Mutex
	cond, ready := sync.NewCond(&mu), false
	together(
		func() {
			var was bool
			holding(&mu, func() { was = ready })
			holding(&mu, func() {
				if !was && (!mended || !ready) {
					cond.Wait()
				}
			})
		},
		func() {
			holding(&mu, func() { ready = true })
			cond.Signal()
		})
}

func ifInPlaceOfFor(t *testing.T, mended bool) {
	var mu sync.Mutex
	cond, items := sync.NewCond(&mu), 0
	take := func() {
		holding(&mu, func() {
			for again := true; again && items == 0; again = mended {
				cond.Wait()
			}
			items--
			expect(t, true, items >= 0)
		})
	}
	together(take, take, func() {
		for range 2 {
			holding(&mu, func() { items++ })
			cond.Signal()
		}
	})
}

func signalInPlaceOfBroadcast(_ *testing.T, mended bool) {
	var mu sync.Mutex
	cond, full := sync.NewCond(&mu), false
	set := func(to bool) {
		holding(&mu, func() {
			for full == to {
				cond.Wait()
			}
			if full = to; mended {
				cond.Broadcast()
			} else {
				cond.Signal()
			}
		})
	}
	take := func() { set(false) }
	together(func() { set(true); set(true) }, take, take)
}

func droppedNotification(_ *testing.T, mended bool) {
	var pending atomic.Bool
	notify := make(chan struct{})
	if mended {
		notify = make(chan struct{}, 1)
	}
	together(
		func() {
			if !pending.Load() {
				<-notify
			}
		},
		func() {
			pending.Store(true)
			select {
			case notify <- struct{}{}:
			default:
			}
		})
}

// Deadlocks.

func oppositeTransfers(_ *testing.T, mended bool) {
	var accounts [3]sync.Mutex
	transfer := func(from, to int) {
		if mended {
			from, to = min(from, to), max(from, to)
		}
		holding(&accounts[from], func() { holding(&accounts[to], func() {}) })
	}
	together(func() { transfer(0, 1) }, func() { transfer(1, 2) }, func() { transfer(2, 0) })
}

func nestedReadLock(_ *testing.T, mended bool) {
	var mu sync.RWMutex
	together(
		func() {
			holding(mu.RLocker(), func() {
				if !mended {
					holding(mu.RLocker(), func() {})
				}
			})
		},
		func() { holding(&mu, func() {}) })
}

func sendUnderLock(_ *testing.T, mended bool) {
	var mu sync.Mutex
	events := make(chan int)
	together(
		func() {
			holding(&mu, func() {})
			<-events
		},
		func() {
			if mended {
				holding(&mu, func() {})
				events <- 1
			} else {
				holding(&mu, func() { events <- 1 })
			}
		})
}

func waitUnderLock(_ *testing.T, mended bool) {
	var mu sync.RWMutex
	var workers sync.WaitGroup
	workers.Go(func() { holding(mu.RLocker(), func() {}) })
	holding(mu.RLocker(), func() {}) // other work
	holding(&mu, func() {
		if !mended {
			workers.Wait()
		}
	})
	workers.Wait()
}

// Contexts, timers and faults.

func resultAfterCancel(t *testing.T, mended bool) {
	ctx, cancel := context.WithCancel(t.Context())
	result := make(chan int)
	if mended {
		result = make(chan int, 1)
	}
	go func() { result <- 1 }()
	go cancel()
	select {
	case <-result:
	case <-ctx.Done():
	}
}

func cancelSkipsUnlock(t *testing.T, mended bool) {
	var outer sync.Mutex
	inner := make(chan struct{}, 1)
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	together(
		func() {
			outer.Lock()
			select {
			case inner <- struct{}{}:
				<-inner
			case <-ctx.Done():
				if !mended {
					return
				}
			}
			outer.Unlock()
		},
		func() {
			inner <- struct{}{}
			time.Sleep(time.Minute)
			<-inner
		})
	expect(t, true, outer.TryLock())
}

func staleTimer(t *testing.T, mended bool) {
	var mu sync.Mutex
	valid, term := true, 0
	expiry := time.AfterFunc(time.Minute, func() {
		holding(&mu, func() { valid = mended && term != 0 })
	})
	time.Sleep(time.Minute)
	var renewed bool
	holding(&mu, func() {
		if renewed = valid; renewed {
			expiry.Stop()
			term++
		}
	})
	time.Sleep(time.Second)
	holding(&mu, func() { expect(t, renewed, valid) })
}

// The fault is a connection that fails just as its reply arrives.
func faultLeaksPermit(_ *testing.T, mended bool) {
	pool := make(chan struct{}, 1)
	query := func() {
		pool <- struct{}{}
		reply, failure := time.After(time.Second), time.After(time.Second)
		select {
		case <-reply:
		case <-failure:
			if !mended {
				return
			}
		}
		<-pool
	}
	together(query, query)
}
