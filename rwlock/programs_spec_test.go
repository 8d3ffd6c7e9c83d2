//go:build model

package rwlock_test

import (
	"context"
	"sync"
	"testing"

	"github.com/proberen/proberen/internal/verify/spec"
	"github.com/proberen/proberen/rwlock"
)

type specifiedLock interface {
	spec.Mutex
	RLock()
	RLockContext(context.Context) error
	TryRLock() bool
	RUnlock()
	RLocker() sync.Locker
}

type (
	upgrader   interface{ Upgrade(context.Context) error }
	downgrader interface{ Downgrade() }
)

// rwPrograms generates programs for the locks that fresh makes. If stray is the name of a release
// method, each program calls that once too often. Such programs have no Upgrade, because the stray
// call could take its read lock away.
func rwPrograms(fresh func() specifiedLock, initial rwState, stray string) func(*spec.Random) spec.Program[rwState] {
	type op = spec.Op[rwState]
	var m specifiedLock
	read := func(name string, do func(context.Context) spec.Result) op {
		return op{Name: name, Arg: asksToRead, Rule: readAcquisition.Rule, Parks: spec.InQueue, Do: do}
	}
	write := func(name string, do func(context.Context) spec.Result) op {
		return op{Name: name, Arg: asksToWrite, Rule: writeAcquisition.Rule, Parks: spec.InQueue, Do: do}
	}
	var (
		rLock        = read("RLock", spec.Void(func() { m.RLock() }))
		rLocker      = read("RLocker.Lock", spec.Void(func() { m.RLocker().Lock() }))
		rLockContext = read("RLockContext", func(ctx context.Context) spec.Result { return spec.Err(m.RLockContext(ctx)) })
		lock         = write("Lock", spec.Void(func() { m.Lock() }))
		lockContext  = write("LockContext", func(ctx context.Context) spec.Result { return spec.Err(m.LockContext(ctx)) })

		tryRLock  = op{Name: "TryRLock", Rule: (*rwState).tryRLock, Do: func(context.Context) spec.Result { return spec.Bool(m.TryRLock()) }}
		tryLock   = op{Name: "TryLock", Arg: asksToWrite, Rule: (*rwState).tryLock, Do: func(context.Context) spec.Result { return spec.Bool(m.TryLock()) }}
		rUnlock   = op{Name: "RUnlock", Rule: (*rwState).rUnlock, Do: spec.Void(func() { m.RUnlock() })}
		unlock    = op{Name: "Unlock", Releases: true, Rule: (*rwState).unlock, Do: spec.Void(func() { m.Unlock() })}
		downgrade = op{Name: "Downgrade", Releases: true, Rule: (*rwState).downgrade, Do: spec.Void(func() { m.(downgrader).Downgrade() })}.And(rUnlock)
		upgrade   = op{
			Name: "Upgrade", Arg: asksToUpgrade, Rule: upgradeAcquisition.Rule, Parks: spec.InQueue,
			Do:   func(ctx context.Context) spec.Result { return spec.Err(m.(upgrader).Upgrade(ctx)) },
			Else: spec.Script[rwState]{rUnlock},
		}
	)
	_, upgrades := fresh().(upgrader)
	if _, ok := fresh().(downgrader); !ok {
		downgrade = unlock
	}
	strayOp, hasStray := map[string]op{unlock.Name: unlock, rUnlock.Name: rUnlock}[stray]

	return func(r *spec.Random) spec.Program[rwState] {
		stopWriting := func() op { return spec.Pick(r, unlock, unlock, unlock, downgrade) }
		stopReading := func() op {
			switch {
			case !upgrades || hasStray || !r.OneIn(3):
				return rUnlock
			case r.OneIn(2):
				return upgrade.With(r).And(stopWriting())
			default:
				return upgrade.And(stopWriting())
			}
		}
		tasks := spec.Scripts(r, func() op {
			switch r.IntN(6) {
			case 0, 1:
				return spec.Pick(r, rLock, rLocker, tryRLock).And(stopReading())
			case 2:
				return rLockContext.With(r).And(stopReading())
			case 3:
				return lockContext.With(r).And(stopWriting())
			default:
				return spec.Pick(r, lock, lock, lock, tryLock).And(stopWriting())
			}
		})
		if hasStray {
			spec.Scatter(r, tasks, strayOp)
		}
		return spec.Program[rwState]{
			Title:   "an unlocked lock",
			New:     func() { m = fresh() },
			Initial: initial,
			Tasks:   tasks,
			Probes:  []spec.Script[rwState]{{tryLock.And(unlock), rLock.And(rUnlock)}, {lock.And(unlock)}},
		}
	}
}

func TestSpec(t *testing.T) {
	for _, c := range []struct {
		name    string
		fresh   func() specifiedLock
		initial rwState
	}{
		{"PhaseFair", func() specifiedLock { return new(rwlock.PhaseFair) }, rwState{favours: favourNeither}},
		{"ReaderPriority", func() specifiedLock { return new(rwlock.ReaderPriority) }, rwState{favours: favourReaders}},
		{"WriterPriority", func() specifiedLock { return new(rwlock.WriterPriority) }, rwState{favours: favourWriters}},
		{"Sharded", func() specifiedLock { return new(rwlock.Sharded) }, rwState{favours: favourNeither, sharded: true}},
		{"Keyed", func() specifiedLock { return new(rwlock.OneKey) }, rwState{favours: favourNeither}},
	} {
		run := func(name, stray string, programs int) {
			t.Run(c.name+"/"+name, func(t *testing.T) {
				spec.Check(t, "rwlock", programs, rwPrograms(c.fresh, c.initial, stray))
			})
		}
		run("proper", "", 10_000)
		run("stray_Unlock", "Unlock", 3000)
		if !c.initial.sharded { // in a Sharded, a stray RUnlock may let a writer overlook a reader
			run("stray_RUnlock", "RUnlock", 3000)
		}
	}
}
