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

// A desk is a lock beside an account of who holds it.
type desk struct {
	lock    rwLock
	readers int
	writing bool
	writes  int
	log     []string // the named entries
}

func staged(fresh func() rwLock, script func(*desk)) func() {
	return func() {
		d := &desk{lock: fresh()}
		script(d)
		model.Join()
		model.Assert(d.lock.idle(), "the lock is not idle at the end")
	}
}

// check explores script on every kind of lock.
func check(t *testing.T, preemptions int, script func(*desk)) {
	t.Helper()
	forEach(t, func(t *testing.T, k kind) { model.Check(t, preemptions, staged(k.make, script)) })
}

func checkUpgradable(t *testing.T, preemptions int, script func(*desk)) {
	t.Helper()
	forEachUpgradable(t, func(t *testing.T, fresh func() upgradable) {
		model.Check(t, preemptions, staged(func() rwLock { return fresh() }, script))
	})
}

func (d *desk) beginRead() {
	model.Assert(!d.writing, "a reader joined a writer")
	d.readers++
}

func (d *desk) endRead() {
	model.Step("read")
	d.readers--
	d.lock.RUnlock()
}

func (d *desk) beginWrite() {
	model.Assert(!d.writing && d.readers == 0, "a writer is not alone")
	d.writing = true
	d.writes++
}

func (d *desk) endWrite() {
	model.Step("write")
	d.writing = false
	d.lock.Unlock()
}

func (d *desk) holdRead()  { d.lock.RLock(); d.beginRead() }
func (d *desk) holdWrite() { d.lock.Lock(); d.beginWrite() }
func (d *desk) read()      { d.holdRead(); d.endRead() }
func (d *desk) write()     { d.holdWrite(); d.endWrite() }

func (d *desk) tryRead() {
	if d.lock.TryRLock() {
		d.beginRead()
		d.endRead()
	}
}

func (d *desk) tryWrite() {
	if d.lock.TryLock() {
		d.beginWrite()
		d.endWrite()
	}
}

func (d *desk) readUnless(ctx *model.Context) func() {
	return func() {
		if locktest.Served(ctx, d.lock.RLockContext(ctx)) {
			d.log = append(d.log, "R")
			d.beginRead()
			d.endRead()
		}
	}
}

func (d *desk) writeUnless(ctx *model.Context) func() {
	return func() {
		if locktest.Served(ctx, d.lock.LockContext(ctx)) {
			d.log = append(d.log, "W")
			d.beginWrite()
			d.endWrite()
		}
	}
}

func (d *desk) writeThenRead() {
	d.holdWrite()
	writes := d.writes
	d.writing = false
	d.readers++
	d.lock.Downgrade()
	model.Assert(d.writes == writes, "a writer got in during a Downgrade")
	d.endRead()
}

// upgrade follows holdRead, and ends up holding nothing.
func (d *desk) upgrade(ctx context.Context) error {
	writes := d.writes
	err := d.lock.(upgradable).Upgrade(ctx)
	model.Assert(d.writes == writes, "a writer got in during an Upgrade")
	if err != nil {
		d.endRead()
		return err
	}
	d.readers--
	d.beginWrite()
	d.endWrite()
	return nil
}

func (d *desk) readThenWrite() {
	d.holdRead()
	err := d.upgrade(context.Background())
	model.Assert(err == nil || errors.Is(err, ErrUpgradeConflict), "an Upgrade failed for no reason")
}

func TestReaderAndWriter(t *testing.T) {
	check(t, 3, func(d *desk) {
		model.Go("A", func() { d.read(); d.write() })
		d.write()
		d.read()
	})
}

func TestTries(t *testing.T) {
	check(t, 3, func(d *desk) {
		model.Go("A", func() { d.tryRead(); d.tryWrite() })
		d.write()
		d.read()
	})
}

func TestFailedTryStrandsNoWriter(t *testing.T) {
	check(t, 2, func(d *desk) {
		d.holdRead()
		model.Go("W", d.write)
		model.Go("R", d.tryRead)
		d.endRead()
	})
}

func TestTwoReadersAndAWriter(t *testing.T) {
	check(t, 2, func(d *desk) {
		model.Go("R1", d.read)
		model.Go("R2", d.read)
		d.write()
	})
}

func TestTwoWritersAndAReader(t *testing.T) {
	check(t, 2, func(d *desk) {
		model.Go("W1", d.write)
		model.Go("W2", d.write)
		d.read()
	})
}

func TestReadersShare(t *testing.T) {
	check(t, 2, func(d *desk) {
		d.holdWrite()
		arrived := 0
		for _, name := range []string{"R1", "R2"} {
			model.Go(name, func() {
				d.holdRead()
				arrived++
				model.Await(func() bool { return arrived == 2 })
				d.endRead()
			})
		}
		d.endWrite()
	})
}

func TestCancelledReader(t *testing.T) {
	check(t, 2, func(d *desk) {
		d.holdWrite()
		model.Go("R", d.readUnless(model.Doomed()))
		model.Go("W", d.write)
		d.endWrite()
	})
}

func TestCancelledWriterRacesTheLastReader(t *testing.T) {
	check(t, 2, func(d *desk) {
		d.holdRead()
		model.Go("W", d.writeUnless(model.Doomed()))
		model.Go("R", d.read)
		d.endRead()
	})
}

func TestCancelledWriterLetsReadersThrough(t *testing.T) {
	check(t, 2, func(d *desk) {
		d.holdRead()
		model.Go("W", d.writeUnless(model.Doomed()))
		model.Go("R", d.read)
		model.Join()
		d.endRead()
	})
}

func TestCancelThenRelease(t *testing.T) {
	for name, roles := range map[string]func(*desk, *model.Context) (hold, wait, release func()){
		"reader": func(d *desk, ctx *model.Context) (_, _, _ func()) { return d.holdWrite, d.readUnless(ctx), d.endWrite },
		"writer": func(d *desk, ctx *model.Context) (_, _, _ func()) { return d.holdRead, d.writeUnless(ctx), d.endRead },
	} {
		t.Run(name, func(t *testing.T) {
			check(t, 3, func(d *desk) {
				ctx := model.NewContext()
				hold, wait, release := roles(d, ctx)
				model.Go("A", wait)
				hold()
				ctx.Cancel()
				d.log = nil
				release()
				model.Join()
				model.Assert(d.log == nil, "served by a release that followed the cancellation")
			})
		})
	}
}

// admits has the named readers and writers queue in turn, calls release, and checks
// the order in which they get in.
func (d *desk) admits(want, arrivals string, release func()) {
	for name := range strings.FieldsSeq(arrivals) {
		model.Go(name, func() {
			if name[0] == 'R' {
				d.holdRead()
				d.log = append(d.log, "R")
				d.endRead()
			} else {
				d.holdWrite()
				d.log = append(d.log, name)
				d.endWrite()
			}
		})
		model.Settle()
	}
	release()
	model.Join()
	model.Assert(strings.Join(d.log, " ") == want, "admitted out of order")
}

func TestOrderAfterAWriter(t *testing.T) {
	forEach(t, func(t *testing.T, k kind) {
		model.Check(t, 2, staged(k.make, func(d *desk) {
			d.holdWrite()
			d.admits(k.afterWriter, "W1 R1 W2 R2", d.endWrite)
		}))
	})
}

func TestOrderAfterAReader(t *testing.T) {
	forEach(t, func(t *testing.T, k kind) {
		model.Check(t, 2, staged(k.make, func(d *desk) {
			d.holdRead()
			d.admits(k.afterReader, "W1 R1 W2", d.endRead)
		}))
	})
}

func TestDowngrade(t *testing.T) {
	check(t, 2, func(d *desk) {
		model.Go("W", d.write)
		model.Go("R", d.read)
		d.writeThenRead()
	})
}

func TestUpgradeRacesAReaderAndAWriter(t *testing.T) {
	checkUpgradable(t, 2, func(d *desk) {
		model.Go("W", d.write)
		model.Go("R", d.read)
		d.holdRead()
		model.Assert(d.upgrade(context.Background()) == nil, "a lone Upgrade failed")
	})
}

func TestOneOfTwoUpgradesWins(t *testing.T) {
	checkUpgradable(t, 3, func(d *desk) {
		d.holdRead()
		d.holdRead()
		for _, name := range []string{"A", "B"} {
			model.Go(name, func() { _ = d.upgrade(context.Background()) })
		}
		model.Join()
		model.Assert(d.writes == 1, "not exactly one Upgrade won")
	})
}

func TestCancelledUpgradeKeepsItsReadLock(t *testing.T) {
	for name, third := range map[string]func(*desk){"reader": (*desk).read, "writer": (*desk).write} {
		t.Run(name, func(t *testing.T) {
			checkUpgradable(t, 2, func(d *desk) {
				ctx := model.Doomed()
				d.holdRead()
				d.holdRead()
				model.Go("A", func() { locktest.Served(ctx, d.upgrade(ctx)) })
				model.Go("B", func() { third(d) })
				d.endRead()
			})
		})
	}
}

func TestCrowd(t *testing.T) {
	forEach(t, func(t *testing.T, k kind) {
		model.CheckRandom(t, 50_000, staged(k.make, func(d *desk) {
			model.Go("A", func() { d.read(); d.write() })
			model.Go("B", func() { d.writeThenRead(); d.tryRead() })
			model.Go("C", d.writeUnless(model.Doomed()))
			model.Go("D", d.readUnless(model.Doomed()))
			if _, ok := d.lock.(upgradable); ok {
				model.Go("E", d.readThenWrite)
				d.readThenWrite()
			}
			d.tryWrite()
		}))
	})
}

func TestTryLockAgainstAReaderKeepsNoReaderOut(t *testing.T) {
	check(t, 3, func(d *desk) {
		d.holdRead()
		model.Go("W", d.tryWrite)
		model.Assert(d.lock.TryRLock(), "a TryLock that failed kept a reader out")
		d.lock.RUnlock()
		model.Join()
		d.endRead()
	})
}

// reported returns whether f panicked, which only this package may have made it do.
func reported(f func()) (panicked bool) {
	defer func() {
		if cause := recover(); cause != nil {
			if message, _ := cause.(string); !strings.HasPrefix(message, "rwlock: ") {
				panic(cause)
			}
			panicked = true
		}
	}()
	f()
	return false
}

// The stray call may take the place of the reader's own, but the count must come back to
// nothing, and the writer must get in.
func TestStrayRUnlockStrandsNobody(t *testing.T) {
	checkUpgradable(t, 3, func(d *desk) {
		model.Go("W", func() { d.lock.Lock(); d.lock.Unlock() })
		model.Go("R", func() { d.lock.RLock(); reported(d.lock.RUnlock) })
		reported(d.lock.RUnlock)
		model.Join()
		model.Assert(d.lock.TryLock(), "the lock is not free at the end")
		d.lock.Unlock()
	})
}

// The stray call may go unreported, if it takes the count of the reader as that turns back.
func TestStrayRUnlockThatIsReportedCostsNoReaderItsHold(t *testing.T) {
	checkUpgradable(t, 3, func(d *desk) {
		d.holdWrite()
		lost := false
		model.Go("R", func() { d.lock.RLock(); lost = reported(d.lock.RUnlock) })
		caught := false
		model.Go("stray", func() { caught = reported(d.lock.RUnlock) })
		d.endWrite()
		model.Join()
		model.Assert(!caught || !lost, "an RUnlock that panicked took a hold")
	})
}

func TestStrayUpgradeDoesNotPassForAReaderThatTurnsBack(t *testing.T) {
	checkUpgradable(t, 3, func(d *desk) {
		d.holdWrite()
		model.Go("R", d.read)
		stray := func() { _ = d.lock.(upgradable).Upgrade(context.Background()) }
		model.Assert(reported(stray), "an Upgrade beside a writer was not reported")
		d.endWrite()
	})
}
