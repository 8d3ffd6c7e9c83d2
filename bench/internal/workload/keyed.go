package workload

import (
	"strconv"
	"sync"

	"github.com/proberen/proberen/monitor"
)

// Keyed compares the types that have a lock for each key. An operation locks and unlocks one of
// Objects keys. The peers are all third-party modules, so the compare command adds them.
var Keyed = Family{Name: "keyed", UsesKeys: true, Subjects: []Subject{
	{Name: "monitor.KeyedMutex", Peer: "moby/locker", New: func(load Load) Op {
		m, keys := Alone[monitor.KeyedMutex[string]](), Keys(load.Objects)
		return func(w *Worker) { key := w.Pick(keys); m.Lock(key); w.Pass(); m.Unlock(key) }
	}},
}}

var keys struct {
	sync.Mutex
	made []string
}

// Keys returns n distinct keys. They are cached, because making a million keys is slow.
func Keys(n int) []string {
	keys.Lock()
	defer keys.Unlock()
	for len(keys.made) < n {
		keys.made = append(keys.made, "user/"+strconv.Itoa(len(keys.made)))
	}
	return keys.made[:n]
}

// Pick returns one of keys, chosen at random.
func (w *Worker) Pick(keys []string) string { return keys[w.pick(len(keys))] }
