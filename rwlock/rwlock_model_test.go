//go:build model

package rwlock

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/internal/verify/model"
)

// A fixture is a lock together with an independent record of who holds it, against which each
// entry is checked.
type fixture struct {
	lock    rwLock
	readers int
	writing bool
	writes  int
	log     []string // who has entered, in order, for the calls that record it
}

// program returns a program for the model checker, which runs script on a fresh lock and checks
// that the lock is idle afterwards.
func program(fresh func() rwLock, script func(*fixture)) func() {
	return func() {
		f := &fixture{lock: fresh()}
		script(f)
		model.Join()
		model.Assert(f.lock.idle(), "the lock is not idle at the end")
	}
}

// check explores script on every kind of lock.
func check(t *testing.T, preemptions int, script func(*fixture)) {
	t.Helper()
	forEach(t, func(t *testing.T, k kind) { model.Check(t, preemptions, program(k.make, script)) })
}

func checkUpgradable(t *testing.T, preemptions int, script func(*fixture)) {
	t.Helper()
	forEachUpgradable(t, func(t *testing.T, fresh func() upgradable) {
		model.Check(t, preemptions, program(func() rwLock { return fresh() }, script))
	})
}

func (f *fixture) beginRead() {
	model.Assert(!f.writing, "a reader joined a writer")
	f.readers++
}

func (f *fixture) endRead() {
	model.Step("read")
	f.readers--
	f.lock.RUnlock()
}

func (f *fixture) beginWrite() {
	model.Assert(!f.writing && f.readers == 0, "a writer is not alone")
	f.writing = true
	f.writes++
}

func (f *fixture) endWrite() {
	model.Step("write")
	f.writing = false
	f.lock.Unlock()
}

func (f *fixture) holdRead()  { f.lock.RLock(); f.beginRead() }
func (f *fixture) holdWrite() { f.lock.Lock(); f.beginWrite() }
func (f *fixture) read()      { f.holdRead(); f.endRead() }
func (f *fixture) write()     { f.holdWrite(); f.endWrite() }

func (f *fixture) tryRead() {
	if f.lock.TryRLock() {
		f.beginRead()
		f.endRead()
	}
}

func (f *fixture) tryWrite() {
	if f.lock.TryLock() {
		f.beginWrite()
		f.endWrite()
	}
}

func (f *fixture) readUnless(ctx *model.Context) func() {
	return func() {
		if locktest.Served(ctx, f.lock.RLockContext(ctx)) {
			f.log = append(f.log, "R")
			f.beginRead()
			f.endRead()
		}
	}
}

func (f *fixture) writeUnless(ctx *model.Context) func() {
	return func() {
		if locktest.Served(ctx, f.lock.LockContext(ctx)) {
			f.log = append(f.log, "W")
			f.beginWrite()
			f.endWrite()
		}
	}
}

func (f *fixture) writeThenRead() {
	f.holdWrite()
	writes := f.writes
	f.writing = false
	f.readers++
	f.lock.Downgrade()
	model.Assert(f.writes == writes, "a writer got in during a Downgrade")
	f.endRead()
}

// upgrade upgrades a read lock that the caller got from holdRead. Whether or not that succeeds,
// the caller holds nothing afterwards.
func (f *fixture) upgrade(ctx context.Context) error {
	writes := f.writes
	err := f.lock.(upgradable).Upgrade(ctx)
	model.Assert(f.writes == writes, "a writer got in during an Upgrade")
	if err != nil {
		f.endRead()
		return err
	}
	f.readers--
	f.beginWrite()
	f.endWrite()
	return nil
}

func (f *fixture) readThenWrite() {
	f.holdRead()
	err := f.upgrade(context.Background())
	model.Assert(err == nil || errors.Is(err, ErrUpgradeConflict), "an Upgrade failed for no reason")
}

func TestReaderAndWriter(t *testing.T) {
	check(t, 3, func(f *fixture) {
		model.Go("A", func() { f.read(); f.write() })
		f.write()
		f.read()
	})
}

func TestTries(t *testing.T) {
	check(t, 3, func(f *fixture) {
		model.Go("A", func() { f.tryRead(); f.tryWrite() })
		f.write()
		f.read()
	})
}

func TestFailedTryStrandsNoWriter(t *testing.T) {
	check(t, 2, func(f *fixture) {
		f.holdRead()
		model.Go("W", f.write)
		model.Go("R", f.tryRead)
		f.endRead()
	})
}

func TestTwoReadersAndAWriter(t *testing.T) {
	check(t, 2, func(f *fixture) {
		model.Go("R1", f.read)
		model.Go("R2", f.read)
		f.write()
	})
}

func TestTwoWritersAndAReader(t *testing.T) {
	check(t, 2, func(f *fixture) {
		model.Go("W1", f.write)
		model.Go("W2", f.write)
		f.read()
	})
}

func TestReadersShare(t *testing.T) {
	check(t, 2, func(f *fixture) {
		f.holdWrite()
		arrived := 0
		for _, name := range []string{"R1", "R2"} {
			model.Go(name, func() {
				f.holdRead()
				arrived++
				model.Await(func() bool { return arrived == 2 })
				f.endRead()
			})
		}
		f.endWrite()
	})
}

func TestCancelledReader(t *testing.T) {
	check(t, 2, func(f *fixture) {
		f.holdWrite()
		model.Go("R", f.readUnless(model.Doomed()))
		model.Go("W", f.write)
		f.endWrite()
	})
}

func TestCancelledWriterRacesTheLastReader(t *testing.T) {
	check(t, 2, func(f *fixture) {
		f.holdRead()
		model.Go("W", f.writeUnless(model.Doomed()))
		model.Go("R", f.read)
		f.endRead()
	})
}

func TestCancelledWriterLetsReadersThrough(t *testing.T) {
	check(t, 2, func(f *fixture) {
		f.holdRead()
		model.Go("W", f.writeUnless(model.Doomed()))
		model.Go("R", f.read)
		model.Join()
		f.endRead()
	})
}

func TestCancelThenRelease(t *testing.T) {
	for name, roles := range map[string]func(*fixture, *model.Context) (hold, wait, release func()){
		"reader": func(f *fixture, ctx *model.Context) (_, _, _ func()) {
			return f.holdWrite, f.readUnless(ctx), f.endWrite
		},
		"writer": func(f *fixture, ctx *model.Context) (_, _, _ func()) {
			return f.holdRead, f.writeUnless(ctx), f.endRead
		},
	} {
		t.Run(name, func(t *testing.T) {
			check(t, 3, func(f *fixture) {
				ctx := model.NewContext()
				hold, wait, release := roles(f, ctx)
				model.Go("A", wait)
				hold()
				ctx.Cancel()
				f.log = nil
				release()
				model.Join()
				model.Assert(f.log == nil, "served by a release that followed the cancellation")
			})
		})
	}
}

// admits queues the readers and writers that arrivals names, one after another. It then calls
// release, and checks that they get the lock in the order want.
func (f *fixture) admits(want, arrivals string, release func()) {
	for name := range strings.FieldsSeq(arrivals) {
		model.Go(name, func() {
			if name[0] == 'R' {
				f.holdRead()
				f.log = append(f.log, "R")
				f.endRead()
			} else {
				f.holdWrite()
				f.log = append(f.log, name)
				f.endWrite()
			}
		})
		model.Settle()
	}
	release()
	model.Join()
	model.Assert(strings.Join(f.log, " ") == want, "admitted out of order")
}

func TestOrderAfterAWriter(t *testing.T) {
	forEach(t, func(t *testing.T, k kind) {
		model.Check(t, 2, program(k.make, func(f *fixture) {
			f.holdWrite()
			f.admits(k.afterWriter, "W1 R1 W2 R2", f.endWrite)
		}))
	})
}

func TestOrderAfterAReader(t *testing.T) {
	forEach(t, func(t *testing.T, k kind) {
		model.Check(t, 2, program(k.make, func(f *fixture) {
			f.holdRead()
			f.admits(k.afterReader, "W1 R1 W2", f.endRead)
		}))
	})
}

// checkHeldBackByWriters is like check, for the locks in which a waiting writer shuts new readers
// out.
func checkHeldBackByWriters(t *testing.T, preemptions int, script func(*fixture)) {
	t.Helper()
	for _, k := range kinds {
		if !k.readersPassWriters() {
			t.Run(k.name, func(t *testing.T) { model.Check(t, preemptions, program(k.make, script)) })
		}
	}
}

func TestTryRLockDoesNotPassASleepingWriter(t *testing.T) {
	checkHeldBackByWriters(t, 2, func(f *fixture) {
		f.holdWrite()
		for _, visit := range []func(){f.read, f.write} {
			model.Go("waiter", visit)
			model.Settle()
		}
		f.endWrite()
		if f.lock.TryRLock() {
			model.Assert(f.writes == 2, "a try passed a writer that was waiting")
			f.lock.RUnlock()
		}
	})
}

// A writer that spun or yielded before it had shut readers out would be passed by a stream of them
// for all that time.
func TestWriterShutsReadersOutBeforeItSpinsOnThem(t *testing.T) {
	checkHeldBackByWriters(t, 2, func(f *fixture) {
		f.holdRead()
		w := model.Go("W", f.write)
		model.Await(func() bool { return w.Paused() || w.Yielded() || w.Waited() })
		model.Assert(!f.lock.TryRLock(), "a reader got in while a writer was spinning")
		f.endRead()
	})
}

// While the last reader is in RUnlock, the writer that was waiting for it is cancelled. That
// goroutine then locks again, unlocks, and destroys the lock.
func TestDestroyWhileTheLastReaderLeaves(t *testing.T) {
	forEach(t, func(t *testing.T, k kind) {
		model.Check(t, 2, func() {
			f, ctx := &fixture{lock: k.make()}, model.NewContext()
			f.holdRead()
			model.Go("W", func() {
				f.writeUnless(ctx)()
				f.write()
				f.lock.memory().Retire(true)
			})
			model.Settle()
			model.Go("cancel", ctx.Cancel)
			f.endRead()
		})
	})
}

func TestDowngrade(t *testing.T) {
	check(t, 2, func(f *fixture) {
		model.Go("W", f.write)
		model.Go("R", f.read)
		f.writeThenRead()
	})
}

func TestUpgradeRacesAReaderAndAWriter(t *testing.T) {
	checkUpgradable(t, 2, func(f *fixture) {
		model.Go("W", f.write)
		model.Go("R", f.read)
		f.holdRead()
		model.Assert(f.upgrade(context.Background()) == nil, "a lone Upgrade failed")
	})
}

func TestOneOfTwoUpgradesWins(t *testing.T) {
	checkUpgradable(t, 3, func(f *fixture) {
		f.holdRead()
		f.holdRead()
		for _, name := range []string{"A", "B"} {
			model.Go(name, func() { _ = f.upgrade(context.Background()) })
		}
		model.Join()
		model.Assert(f.writes == 1, "not exactly one Upgrade won")
	})
}

func TestCancelledUpgradeKeepsItsReadLock(t *testing.T) {
	for name, third := range map[string]func(*fixture){"reader": (*fixture).read, "writer": (*fixture).write} {
		t.Run(name, func(t *testing.T) {
			checkUpgradable(t, 2, func(f *fixture) {
				ctx := model.Doomed()
				f.holdRead()
				f.holdRead()
				model.Go("A", func() { locktest.Served(ctx, f.upgrade(ctx)) })
				model.Go("B", func() { third(f) })
				f.endRead()
			})
		})
	}
}

func TestRandomSchedules(t *testing.T) {
	forEach(t, func(t *testing.T, k kind) {
		model.CheckRandom(t, 50_000, program(k.make, func(f *fixture) {
			model.Go("A", func() { f.read(); f.write() })
			model.Go("B", func() { f.writeThenRead(); f.tryRead() })
			model.Go("C", f.writeUnless(model.Doomed()))
			model.Go("D", f.readUnless(model.Doomed()))
			if _, ok := f.lock.(upgradable); ok {
				model.Go("E", f.readThenWrite)
				f.readThenWrite()
			}
			f.tryWrite()
		}))
	})
}

func TestTryLockAgainstAReaderKeepsNoReaderOut(t *testing.T) {
	check(t, 3, func(f *fixture) {
		f.holdRead()
		model.Go("W", f.tryWrite)
		model.Assert(f.lock.TryRLock(), "a TryLock that failed kept a reader out")
		f.lock.RUnlock()
		model.Join()
		f.endRead()
	})
}

func reported(call func()) bool { return locktest.Reports("rwlock", call) }

// The stray call may succeed in place of the reader's own RUnlock. Either way the count must
// return to zero, and the writer must get the lock.
func TestStrayRUnlockStrandsNobody(t *testing.T) {
	checkUpgradable(t, 3, func(f *fixture) {
		model.Go("W", func() { f.lock.Lock(); f.lock.Unlock() })
		model.Go("R", func() { f.lock.RLock(); reported(f.lock.RUnlock) })
		reported(f.lock.RUnlock)
		model.Join()
		model.Assert(f.lock.TryLock(), "the lock is not free at the end")
		f.lock.Unlock()
	})
}

// The stray call may go unreported, if it subtracts a reader that is being refused. But if it
// panics, it must have changed nothing.
func TestStrayRUnlockThatIsReportedCostsNoReaderItsHold(t *testing.T) {
	checkUpgradable(t, 3, func(f *fixture) {
		f.holdWrite()
		lost := false
		model.Go("R", func() { f.lock.RLock(); lost = reported(f.lock.RUnlock) })
		caught := false
		model.Go("stray", func() { caught = reported(f.lock.RUnlock) })
		f.endWrite()
		model.Join()
		model.Assert(!caught || !lost, "an RUnlock that panicked took a hold")
	})
}

// If a stray Unlock could release inner while its writer was still waiting for readers, a second
// writer could get inner, and two would wait for readers at once.
func TestStrayUnlockBesideACancelledShardedWriter(t *testing.T) {
	model.Check(t, 2, func() {
		var (
			m   Sharded
			err error
		)
		ctx := model.Doomed()
		model.Go("W", func() { err = m.LockContext(ctx) })
		caught := reported(m.Unlock)
		model.Join()
		model.Assert(err == nil || caught, "an Unlock went unreported although nobody got the lock")
	})
}

// Two goroutines unlock the same write lock. The second Unlock may release the lock of a writer
// that has got it meanwhile. It must not disturb a writer that is still waiting for the reader.
func TestDoubleUnlockBesideAReaderAndWriters(t *testing.T) {
	check(t, 2, func(f *fixture) {
		unlocks := 0
		unlock := func() { reported(f.lock.Unlock); unlocks++ }
		read := func() {
			f.lock.RLock()
			model.Await(func() bool { return unlocks == 2 })
			f.lock.RUnlock()
		}
		write := func() { f.lock.Lock(); reported(f.lock.Unlock) }
		f.lock.Lock()
		for _, visit := range []func(){read, write, write} {
			model.Go("waiter", visit)
			model.Settle()
		}
		model.Go("stray", unlock)
		unlock()
		model.Join()
		f.holdWrite()
		model.Assert(!f.lock.TryLock() && !f.lock.TryRLock(), "the lock no longer excludes")
		f.endWrite()
	})
}

func TestStrayUpgradeDoesNotPassForARefusedReader(t *testing.T) {
	checkUpgradable(t, 3, func(f *fixture) {
		f.holdWrite()
		model.Go("R", f.read)
		stray := func() { _ = f.lock.(upgradable).Upgrade(context.Background()) }
		model.Assert(reported(stray), "an Upgrade beside a writer was not reported")
		f.endWrite()
	})
}

// A reader, a writer and an Unlock all want the queue lock. Those that lose the race for it are
// counted in the state for a moment, which must neither strand a waiter nor stay behind.
func TestRaceForTheQueueLock(t *testing.T) {
	check(t, 2, func(f *fixture) {
		f.holdWrite()
		model.Go("R", f.read)
		model.Go("W", f.write)
		model.Go("U", f.endWrite) // in a task of its own, so that delaying it costs no preemption
	})
}

// Two cancelled waiters race for the queue lock while the last reader leaves. The reader may find
// only the loser counted in the queue lock, and the writer that remains must still be admitted.
func TestCancelledWaitersRaceForTheQueueLockAsTheLastReaderLeaves(t *testing.T) {
	checkUpgradable(t, 3, func(f *fixture) {
		ctx := model.NewContext()
		f.holdRead()
		queueUp(f.writeUnless(ctx))
		queueUp(f.write)
		queueUp(f.writeUnless(ctx))
		ctx.Cancel()
		f.endRead()
	})
}
