package workload

import (
	"sync"

	"github.com/proberen/proberen/rwlock"
)

// RWLock compares the readers-writers locks. An operation is one lock and unlock, for reading
// or for writing.
var RWLock = Family{Name: "rwlock", UsesWrites: true, Subjects: []Subject{
	{Name: "sync.RWMutex", New: func(load Load) Op {
		m := Alone[sync.RWMutex]()
		return Mix(load,
			func(w *Worker) { m.RLock(); w.Read(); m.RUnlock() },
			func(w *Worker) { m.Lock(); w.Write(); m.Unlock() })
	}},
	{Name: "rwlock.PhaseFair", Peer: "sync.RWMutex", New: func(load Load) Op {
		m := Alone[rwlock.PhaseFair]()
		return Mix(load,
			func(w *Worker) { m.RLock(); w.Read(); m.RUnlock() },
			func(w *Worker) { m.Lock(); w.Write(); m.Unlock() })
	}},
	{Name: "rwlock.Sharded", Peer: "sync.RWMutex", New: func(load Load) Op {
		m := Alone[rwlock.Sharded]()
		return Mix(load,
			func(w *Worker) { m.RLock(); w.Read(); m.RUnlock() },
			func(w *Worker) { m.Lock(); w.Write(); m.Unlock() })
	}},
	{Name: "rwlock.ReaderPriority", Peer: "sync.RWMutex", New: func(load Load) Op {
		m := Alone[rwlock.ReaderPriority]()
		return Mix(load,
			func(w *Worker) { m.RLock(); w.Read(); m.RUnlock() },
			func(w *Worker) { m.Lock(); w.Write(); m.Unlock() })
	}},
	{Name: "rwlock.WriterPriority", Peer: "sync.RWMutex", New: func(load Load) Op {
		m := Alone[rwlock.WriterPriority]()
		return Mix(load,
			func(w *Worker) { m.RLock(); w.Read(); m.RUnlock() },
			func(w *Worker) { m.Lock(); w.Write(); m.Unlock() })
	}},
}}

// Mix returns an Op that calls write in load.Writes percent of the operations, chosen at random,
// and read in the others.
func Mix(load Load, read, write Op) Op {
	if load.Writes == 0 {
		return read
	}
	return func(w *Worker) {
		if w.wantsWrite() {
			write(w)
		} else {
			read(w)
		}
	}
}
