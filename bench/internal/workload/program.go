package workload

import (
	"strconv"
	"sync"

	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
)

// These families use locks as a real program does: the lock is in a struct beside its data, and is
// taken in a method that is not inlined. The code is repeated for each type of lock, because a type
// parameter would keep the lock's own fast path from being inlined.
var (
	// LockingMethod adds to one of Objects counters.
	LockingMethod = Family{Name: Mutex.Name, Subjects: []Subject{
		{Name: "sync.Mutex", New: calling((*syncCounter).add)},
		{Name: "monitor.Mutex", Peer: "sync.Mutex", New: calling((*monitorCounter).add)},
	}}
	// ReadingMethod reads one of Objects gauges.
	ReadingMethod = Family{Name: RWLock.Name, Subjects: []Subject{
		{Name: "sync.RWMutex", New: calling((*syncGauge).get)},
		{Name: "rwlock.PhaseFair", Peer: "sync.RWMutex", New: calling((*phaseFairGauge).get)},
	}}
	// MapReads looks keys up in one map.
	MapReads = Family{Name: RWLock.Name, Subjects: []Subject{
		{Name: "sync.RWMutex", New: func(Load) Op {
			c := Alone[syncCache]()
			keys := fill(&c.items)
			return func(w *Worker) { w.sink += c.get(keys[w.pick(len(keys))]) }
		}},
		{Name: "rwlock.PhaseFair", Peer: "sync.RWMutex", New: func(Load) Op {
			c := Alone[phaseFairCache]()
			keys := fill(&c.items)
			return func(w *Worker) { w.sink += c.get(keys[w.pick(len(keys))]) }
		}},
	}}
)

// calling returns a Subject.New whose Op calls method on one of Objects values. It picks the
// value at random, so that the processor cannot prefetch it.
func calling[T any](method func(*T) uint32) func(Load) Op {
	return func(load Load) Op {
		objects := make([]T, load.Objects)
		for i := range objects {
			method(&objects[i]) // touch every page now, so that the trial causes no page faults
		}
		return func(w *Worker) { w.sink += method(&objects[w.pick(len(objects))]) }
	}
}

func fill(items *map[string]uint32) (keys []string) {
	*items = make(map[string]uint32)
	for i := range 100 {
		keys = append(keys, "key"+strconv.Itoa(i))
		(*items)[keys[i]] = uint32(i)
	}
	return keys
}

type syncCounter struct {
	mutex sync.Mutex
	n     uint32
}

//go:noinline
func (c *syncCounter) add() uint32 {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.n++
	return c.n
}

type monitorCounter struct {
	mutex monitor.Mutex
	n     uint32
}

//go:noinline
func (c *monitorCounter) add() uint32 {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.n++
	return c.n
}

type syncGauge struct {
	mutex sync.RWMutex
	n     uint32
}

//go:noinline
func (g *syncGauge) get() uint32 {
	g.mutex.RLock()
	defer g.mutex.RUnlock()
	return g.n
}

type syncCache struct {
	items map[string]uint32
	mutex sync.RWMutex
}

//go:noinline
func (c *syncCache) get(key string) uint32 {
	c.mutex.RLock()
	item := c.items[key]
	c.mutex.RUnlock()
	return item
}

type phaseFairGauge struct {
	mutex rwlock.PhaseFair
	n     uint32
}

//go:noinline
func (g *phaseFairGauge) get() uint32 {
	g.mutex.RLock()
	defer g.mutex.RUnlock()
	return g.n
}

type phaseFairCache struct {
	items map[string]uint32
	mutex rwlock.PhaseFair
}

//go:noinline
func (c *phaseFairCache) get(key string) uint32 {
	c.mutex.RLock()
	item := c.items[key]
	c.mutex.RUnlock()
	return item
}
