//go:build lockcheck && !model

package lockcheck_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/sys/race"
	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
)

// This file checks the checker's results on small random programs. Each is run once on real locks,
// one routine after another, so nothing hangs. The truth comes from a model of the same program,
// in which every interleaving is tried.

const mostLocks = 4

type (
	lockType string
	verb     string
	holding  uint8
)

const (
	mutex, phaseFair, readerPriority lockType = "Mutex", "PhaseFair", "ReaderPriority"

	lock, tryLock, unlock    verb = "Lock", "TryLock", "Unlock"
	rlock, tryRLock, runlock verb = "RLock", "TryRLock", "RUnlock"
	upgrade, downgrade       verb = "Upgrade", "Downgrade"
	queue                    verb = ""         // the first half of a Lock or an Upgrade, after which new readers wait
	handOver                 verb = "HandOver" // starts a goroutine that will release the lock

	free, reading, writing holding = 0, 1, 2
)

type step struct {
	verb verb
	lock int
	held [mostLocks]holding // what the goroutine holds before this step
}

func (s step) String() string { return fmt.Sprintf("%s(%d)", s.verb, s.lock) }

// A routine is what one goroutine does. If a try or an upgrade fails, it unlocks everything and ends.
type routine []step

type program struct {
	locks    []lockType
	routines []routine
}

func (p program) String() string { return fmt.Sprint(p.locks, p.routines) }

func generate(seed uint64) (p program) {
	random := rand.New(rand.NewPCG(seed, 1971))
	for range []int{2, 3, 3, 3, 3, 3, 3, 4}[random.IntN(8)] {
		p.locks = append(p.locks, []lockType{mutex, mutex, phaseFair, readerPriority}[random.IntN(4)])
	}
	gated := random.IntN(3) == 0
	for range 2 + random.IntN(2) {
		p.routines = append(p.routines, p.generateRoutine(random, gated && random.IntN(8) != 0))
	}
	return p
}

// generateRoutine makes no more requests once a routine has tried a lock and then released one.
// After that, the fact that the try succeeded may rule a deadlock out, which the checker cannot know.
func (p program) generateRoutine(random *rand.Rand, gated bool) (r routine) {
	var held [mostLocks]holding
	tried, ended := false, false
	add := func(v verb, l int, after holding) {
		if v == upgrade || v == lock && p.locks[l] != mutex {
			r = append(r, step{queue, l, held})
		}
		r = append(r, step{v, l, held})
		tried = tried || v == tryLock || v == tryRLock
		ended, held[l] = tried && after < held[l], after
	}
	release := func(l int) { add([]verb{reading: runlock, writing: unlock}[held[l]], l, free) }
	for i, n := 0, 2+random.IntN(4); i < n && !ended; i++ {
		l, tries := random.IntN(len(p.locks)), random.IntN(5)/4
		if gated && i == 0 {
			l = 0
		}
		switch rw := p.locks[l] != mutex; {
		case held[l] == free && rw && random.IntN(3) != 0:
			add([]verb{rlock, tryRLock}[tries], l, reading)
		case held[l] == free:
			add([]verb{lock, tryLock}[tries], l, writing)
		case !rw || random.IntN(3) != 0:
			release(l)
		case held[l] == reading:
			add(upgrade, l, writing)
		default:
			add(downgrade, l, reading)
		}
	}
	for l := range p.locks {
		if held[l] != free {
			release(l)
		}
	}
	return r
}

func (p program) newLocks() (locks []sync.Locker) {
	for _, t := range p.locks {
		locks = append(locks, map[lockType]sync.Locker{
			mutex: new(monitor.Mutex), phaseFair: new(rwlock.PhaseFair), readerPriority: new(rwlock.ReaderPriority),
		}[t])
	}
	return locks
}

// reported runs each routine on real locks, one after another, and says whether there was a report.
func (p program) reported() bool {
	locks := p.newLocks()
	return reports(func() {
		for _, r := range p.routines {
			elsewhere(func() {
				for _, s := range r {
					s.run(locks[s.lock])
				}
			})
		}
	}) != nil
}

func (s step) run(l sync.Locker) {
	switch rw, _ := l.(rwLock); s.verb {
	case lock:
		l.Lock()
	case tryLock:
		l.(interface{ TryLock() bool }).TryLock()
	case unlock:
		l.Unlock()
	case rlock:
		rw.RLock()
	case tryRLock:
		rw.TryRLock()
	case runlock:
		rw.RUnlock()
	case upgrade:
		_ = l.(interface{ Upgrade(context.Context) error }).Upgrade(context.Background())
	case downgrade:
		rw.Downgrade()
	}
}

// positions has the index of each goroutine's next step.
type positions [2 * mostLocks]uint8

// deadlocks searches every interleaving of the goroutines for one in which they are stuck.
func (p program) deadlocks(goroutines []routine) bool {
	seen := map[positions]bool{{}: true}
	for todo := []positions{{}}; len(todo) > 0; {
		at, running, moved := todo[len(todo)-1], false, false
		todo = todo[:len(todo)-1]
		for g, r := range goroutines {
			if int(at[g]) == len(r) {
				continue
			}
			next := at
			next[g] = p.advance(goroutines, at, g)
			if running, moved = true, moved || next != at; !seen[next] {
				seen[next] = true
				todo = append(todo, next)
			}
		}
		if running && !moved {
			return true
		}
	}
	return false
}

// advance returns the position of goroutine g after its next step. It is unchanged if g has to wait.
func (p program) advance(goroutines []routine, at positions, g int) uint8 {
	s := goroutines[g][at[g]]
	others, writerWaits, upgraderWaits := free, false, false
	for other, r := range goroutines {
		if other != g && int(at[other]) < len(r) {
			o := r[at[other]]
			others = max(others, o.held[s.lock])
			writerWaits = writerWaits || o.lock == s.lock && (o.verb == lock || o.verb == upgrade)
			upgraderWaits = upgraderWaits || o.lock == s.lock && o.verb == upgrade
		}
	}
	canRead := others != writing && (!writerWaits || p.locks[s.lock] == readerPriority)
	switch {
	case (s.verb == lock || s.verb == upgrade) && others != free, s.verb == rlock && !canRead:
		return at[g]
	case s.verb == tryLock && others != free, s.verb == tryRLock && !canRead,
		s.verb == queue && s.held[s.lock] == reading && upgraderWaits:
		return uint8(len(goroutines[g]))
	default:
		return at[g] + 1
	}
}

func (p program) reads(l int) bool {
	return slices.ContainsFunc(slices.Concat(p.routines...), func(s step) bool { return s.verb == rlock && s.lock == l })
}

// mayDeadlock reports whether p can deadlock under the checker's assumptions: any number of
// goroutines may run each routine, and a writer may come at any time. It is enough to try as many
// goroutines as there are locks, because a cycle needs no more.
func (p program) mayDeadlock() bool {
	var writers []routine
	for l, t := range p.locks {
		if t == phaseFair && p.reads(l) {
			release := step{verb: unlock, lock: l}
			release.held[l] = writing
			writers = append(writers, routine{{verb: queue, lock: l}, {verb: lock, lock: l}, release})
		}
	}
	return p.anyDeadlocks(writers, len(p.locks))
}

// anyDeadlocks reports whether the given goroutines can deadlock with any n more that run p's routines.
func (p program) anyDeadlocks(given []routine, n int) bool {
	var choose func(chosen, from []routine) bool
	choose = func(chosen, from []routine) bool {
		if len(chosen) == len(given)+n {
			return p.deadlocks(chosen)
		}
		return len(from) > 0 && (choose(append(chosen, from[0]), from) || choose(chosen, from[1:]))
	}
	return choose(given, p.routines)
}

func TestResultsAgreeWithExhaustiveSearch(t *testing.T) {
	agreesWithExhaustiveSearch(t, program.reported)
}

func programCount() int {
	if race.Enabled {
		return 150
	}
	return locktest.Scale(1500)
}

func agreesWithExhaustiveSearch(t *testing.T, check func(program) (reported bool)) {
	programs, wrong := programCount(), 0
	for seed := range uint64(programs) {
		p := generate(seed)
		reported := check(p)
		if want := p.mayDeadlock(); reported != want {
			t.Errorf("seed %d: reported is %t of %v", seed, reported, p)
		}
		if reported {
			wrong++
		}
	}
	t.Logf("%d of %d can deadlock", wrong, programs)
	assert.InDelta(t, programs/2, wrong, float64(programs)/3, "too few of one result")
}

// If no more than one other lock is ever held, a new order is wrong exactly when the earlier ones
// imply its opposite.
func TestLargeGraphsAgreeWithReachability(t *testing.T) {
	const n = 60
	for seed := range uint64(20) {
		random, locks := rand.New(rand.NewPCG(seed, 1972)), mutexes(n)
		var taken, implied [n][n]bool
		for range 200 {
			a, b := random.IntN(n), random.IntN(n)
			if a > b && random.IntN(8) != 0 {
				a, b = b, a
			}
			if a == b || taken[a][b] {
				continue
			}
			require.Equal(t, implied[b][a], reports(func() { nest(locks[a], locks[b]) }) != nil, "seed %d", seed)
			taken[a][b] = true
			for from := range n {
				for to := range n {
					if (from == a || implied[from][a]) && (to == b || implied[b][to]) {
						implied[from][to] = true
					}
				}
			}
		}
		runtime.KeepAlive(locks)
	}
}
