package main

import (
	"slices"

	"github.com/moby/locker"
	"github.com/puzpuzpuz/xsync/v4"
	"golang.org/x/sync/semaphore"
	"k8s.io/utils/keymutex"

	"github.com/proberen/proberen/bench/internal/workload"
)

// The workloads, with the third-party peers added.
var (
	mutexes    = workload.Mutex
	semaphores = withPeer(workload.Semaphore, xSemaphore)
	pools      = withPeer(workload.Pool, xPool)
	rwlocks    = withPeer(workload.RWLock, rbMutex)
	barriers   = workload.Barrier
	turns      = workload.Turns
	buffers    = workload.Buffer
	keyed      = withPeer(withPeer(workload.Keyed, keyMutex), mobyLocker)

	families = []workload.Family{mutexes, semaphores, pools, rwlocks, barriers, turns, buffers, keyed, workload.Group, workload.Fork, workload.Once}
)

var xSemaphore = workload.Subject{Name: "x/sync/semaphore", New: func(load workload.Load) workload.Op {
	s := semaphore.NewWeighted(int64(load.Permits))
	return func(w *workload.Worker) {
		if s.Acquire(w.Ctx, 1) == nil {
			w.Pass()
			s.Release(1)
		}
	}
}}

var xPool = workload.Subject{Name: xSemaphore.Name, New: func(load workload.Load) workload.Op {
	s := semaphore.NewWeighted(int64(load.Permits))
	release := func() { s.Release(1) }
	return func(w *workload.Worker) {
		if s.Acquire(w.Ctx, 1) == nil {
			w.Delegate(release)
		}
	}
}}

var rbMutex = workload.Subject{Name: "xsync.RBMutex", New: func(load workload.Load) workload.Op {
	m := xsync.NewRBMutex()
	return workload.Mix(load,
		func(w *workload.Worker) { token := m.RLock(); w.Read(); m.RUnlock(token) },
		func(w *workload.Worker) { m.Lock(); w.Write(); m.Unlock() })
}}

var mobyLocker = workload.Subject{Name: "moby/locker", New: func(load workload.Load) workload.Op {
	m, keys := locker.New(), workload.Keys(load.Objects)
	return func(w *workload.Worker) { key := w.Pick(keys); m.Lock(key); w.Pass(); _ = m.Unlock(key) }
}}

// keyMutex hashes its keys to a fixed number of locks, so two keys may block each other.
var keyMutex = workload.Subject{Name: "k8s/keymutex", New: func(load workload.Load) workload.Op {
	m, keys := keymutex.NewHashed(0), workload.Keys(load.Objects)
	return func(w *workload.Worker) { key := w.Pick(keys); m.LockKey(key); w.Pass(); _ = m.UnlockKey(key) }
}}

// rivals maps a lock to the third-party peer that it is measured against, in addition to the peer
// from the standard library.
var rivals = map[string]string{
	"semaphore.Weighted": xSemaphore.Name,
	"rwlock.Sharded":     rbMutex.Name,
	"monitor.KeyedMutex": keyMutex.Name,
}

func withPeer(family workload.Family, peer workload.Subject) workload.Family {
	family.Subjects = slices.Insert(slices.Clone(family.Subjects), 1, peer)
	return family
}

// withRival adds x/sync/semaphore to the family of semaphores, and returns any other family as it is.
// The general-purpose locks are measured against no other third-party peer outside the tight loops.
func withRival(family workload.Family) workload.Family {
	if family.Name == semaphores.Name {
		return withPeer(family, xSemaphore)
	}
	return family
}
