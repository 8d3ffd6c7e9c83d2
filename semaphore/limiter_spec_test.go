//go:build model

package semaphore_test

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/proberen/proberen/internal/verify/spec"
	"github.com/proberen/proberen/semaphore"
)

const limiterKeys = 3

// limiterSpec specifies a Limiter that has no MaxWait or TargetWait. The Arg of a request has its
// key, priority and weight as decimal digits.
type limiterSpec struct {
	limits    semaphore.Limits
	keyLimits [limiterKeys]semaphore.KeyLimits
	held      [limiterKeys]int64
	turns     [limiterKeys]int // the keys, in the order in which they win ties
	closed    bool
}

func requestOf(c spec.Call) semaphore.Request[int] {
	return semaphore.Request[int]{Key: c.Arg() / 100, Priority: c.Arg() / 10 % 10, Weight: int64(c.Arg() % 10)}
}

func (s *limiterSpec) cap(key int) int64 {
	return min(cmp.Or(s.keyLimits[key].Max, s.limits.PerKey, s.limits.Size), s.limits.Size)
}

func (s *limiterSpec) total() int64 { return s.held[0] + s.held[1] + s.held[2] }

// add changes what key holds, and sends it behind the keys that it ties with.
func (s *limiterSpec) add(key int, weight int64) {
	s.held[key] += weight
	at := slices.Index(s.turns[:], key)
	copy(s.turns[at:], s.turns[at+1:])
	s.turns[limiterKeys-1] = key
}

func waitersOf(c spec.Call, key int) (waiters []spec.Call) {
	for w := range c.Waiters() {
		if requestOf(w).Key == key {
			waiters = append(waiters, w)
		}
	}
	return waiters
}

// next returns which of the calls, which are in order of arrival, goes next.
func (s *limiterSpec) next(calls []spec.Call) (next spec.Call, found bool) {
	byPriority := func(a, b spec.Call) int { return cmp.Compare(requestOf(b).Priority, requestOf(a).Priority) }
	load := func(c spec.Call) float64 {
		key := requestOf(c).Key
		return float64(s.held[key]) / float64(max(s.keyLimits[key].Share, 1))
	}
	for _, key := range s.turns {
		own := slices.DeleteFunc(slices.Clone(calls), func(c spec.Call) bool { return requestOf(c).Key != key })
		if len(own) == 0 {
			continue
		}
		front := slices.MinFunc(own, byPriority)
		if s.held[key]+requestOf(front).Weight <= s.cap(key) &&
			(!found || cmp.Or(byPriority(front, next), cmp.Compare(load(front), load(next))) < 0) {
			next, found = front, true
		}
	}
	return next, found
}

// admit serves waiters for good: one that has been admitted can no longer be cancelled.
func (s *limiterSpec) admit(c spec.Call) {
	for {
		w, found := s.next(slices.Collect(c.Waiters()))
		if !found {
			return
		}
		r := requestOf(w)
		switch fits := s.total()+r.Weight <= s.limits.Size; {
		case fits && c.SeesEnded(w), !fits && w.Ended() && c.May():
			w.Return(spec.Canceled)
		case fits:
			s.add(r.Key, r.Weight)
			w.Return(spec.OK)
		default:
			return
		}
	}
}

func refuseWaiter(c, w spec.Call, err error) {
	if c.SeesEnded(w) {
		err = context.Canceled
	}
	w.Return(spec.Err(err))
}

func (s *limiterSpec) trim(c spec.Call) {
	peers := func(w spec.Call) int {
		r := requestOf(w)
		return len(slices.DeleteFunc(waitersOf(c, r.Key), func(other spec.Call) bool { return requestOf(other).Priority != r.Priority }))
	}
	for s.limits.MaxWaiters > 0 && c.Queued() > s.limits.MaxWaiters {
		newestFirst := slices.Collect(c.Waiters())
		slices.Reverse(newestFirst)
		refuseWaiter(c, slices.MinFunc(newestFirst, func(a, b spec.Call) int {
			return cmp.Or(cmp.Compare(requestOf(a).Priority, requestOf(b).Priority), cmp.Compare(peers(b), peers(a)))
		}), semaphore.ErrQueueFull)
		s.admit(c)
	}
}

// arrived returns the state once the key of c has started to wait.
func (s *limiterSpec) arrived(c spec.Call) limiterSpec {
	after := *s
	if key := requestOf(c).Key; len(waitersOf(c, key)) == 0 {
		after.add(key, 0)
	}
	return after
}

func (s *limiterSpec) admitsAtOnce(c spec.Call) bool {
	after := s.arrived(c)
	next, found := after.next(append(slices.Collect(c.Waiters()), c))
	return !s.closed && found && next == c && s.total()+requestOf(c).Weight <= s.limits.Size
}

func (s *limiterSpec) take(c spec.Call) {
	r := requestOf(c)
	if s.add(r.Key, r.Weight); len(waitersOf(c, r.Key)) > 0 {
		s.admit(c)
	}
}

func (s *limiterSpec) arrive(c spec.Call) {
	switch r := requestOf(c); {
	case s.closed:
		c.Return(spec.Err(semaphore.ErrClosed))
	case r.Weight > s.cap(r.Key):
		c.Return(spec.Err(semaphore.ErrOversize))
	case s.admitsAtOnce(c):
		s.take(c)
		c.Grant()
	default:
		*s = s.arrived(c)
		c.Join()
		s.admit(c)
		s.trim(c)
	}
}

func (s *limiterSpec) tryAcquire(c spec.Call) {
	ok := s.admitsAtOnce(c)
	if c.Return(spec.Bool(ok)); ok {
		s.take(c)
	}
}

func (s *limiterSpec) release(c spec.Call, r semaphore.Request[int]) {
	s.add(r.Key, -r.Weight)
	s.admit(c)
}

// apply ends a call that has changed the limits or closed the limiter.
func (s *limiterSpec) apply(c spec.Call) {
	for w := range c.Waiters() {
		if r := requestOf(w); s.closed {
			refuseWaiter(c, w, semaphore.ErrClosed)
		} else if r.Weight > s.cap(r.Key) {
			refuseWaiter(c, w, semaphore.ErrOversize)
		}
	}
	s.admit(c)
	s.trim(c)
	c.Return(spec.OK)
}

func (s *limiterSpec) all(c spec.Call) {
	all := make(map[int]semaphore.Stats)
	for key, held := range s.held {
		if waiters := len(waitersOf(c, key)); held > 0 || waiters > 0 {
			all[key] = semaphore.Stats{Size: s.cap(key), Held: held, Waiters: waiters}
		}
	}
	c.Return(spec.Value(all))
}

var limiterAcquisition = spec.Acquisition[limiterSpec]{
	Arrive:      (*limiterSpec).arrive,
	AfterCancel: (*limiterSpec).admit,
	GiveBack:    func(s *limiterSpec, c spec.Call) bool { s.release(c, requestOf(c)); return true },
}

type limiterOp = spec.Op[limiterSpec]

// limiterOps makes the operations of one program, on a Limiter that is made anew for each run.
type limiterOps struct{ *semaphore.Limiter[int] }

func requestOp(method string, r semaphore.Request[int], op limiterOp) limiterOp {
	op.Name, op.Arg = fmt.Sprintf("%s(%+v)", method, r), 100*r.Key+10*r.Priority+int(r.Weight)
	return op
}

func releaseOf(r semaphore.Request[int]) spec.Rule[limiterSpec] {
	return func(s *limiterSpec, c spec.Call) { s.release(c, r); c.Return(spec.OK) }
}

func (l *limiterOps) acquire(r semaphore.Request[int]) limiterOp {
	var p *semaphore.Permit
	return requestOp("Acquire", r, limiterOp{
		Rule: limiterAcquisition.Rule, Parks: spec.InQueue,
		Do: func(ctx context.Context) spec.Result {
			var err error
			p, err = l.Acquire(ctx, r)
			return spec.Err(err)
		},
	}).And(limiterOp{Name: "Release", Rule: releaseOf(r), Do: spec.Void(func() { p.Release() })})
}

func (l *limiterOps) tryAcquire(r semaphore.Request[int]) limiterOp {
	var p *semaphore.Permit
	return requestOp("TryAcquire", r, limiterOp{
		Rule: (*limiterSpec).tryAcquire,
		Do: func(context.Context) spec.Result {
			var ok bool
			p, ok = l.TryAcquire(r)
			return spec.Bool(ok)
		},
	}).And(limiterOp{Name: "Release", Rule: releaseOf(r), Do: spec.Void(func() { p.Release() })})
}

func (l *limiterOps) do(r semaphore.Request[int]) limiterOp {
	return requestOp("Do", r, limiterOp{
		Rule: limiterAcquisition.Rule, Exit: releaseOf(r), Parks: spec.InQueue,
		Around: func(ctx context.Context, inside func(spec.Result)) error {
			return l.Do(ctx, r, func() error { inside(spec.OK); return nil })
		},
	})
}

func (l *limiterOps) setLimits(limits semaphore.Limits) limiterOp {
	return limiterOp{
		Name: fmt.Sprintf("SetLimits(%+v)", limits), Do: spec.Void(func() { l.SetLimits(limits) }),
		Rule: func(s *limiterSpec, c spec.Call) { s.limits = limits; s.apply(c) },
	}
}

func (l *limiterOps) setKeyLimits(key int, limits semaphore.KeyLimits) limiterOp {
	return limiterOp{
		Name: fmt.Sprintf("SetKeyLimits(%d, %+v)", key, limits), Do: spec.Void(func() { l.SetKeyLimits(key, limits) }),
		Rule: func(s *limiterSpec, c spec.Call) { s.keyLimits[key] = limits; s.apply(c) },
	}
}

func (l *limiterOps) close() limiterOp {
	return limiterOp{
		Name: "Close", Do: spec.Void(func() { l.Close() }),
		Rule: func(s *limiterSpec, c spec.Call) { s.closed = true; s.apply(c) },
	}
}

func (l *limiterOps) stats() limiterOp {
	return limiterOp{
		Name: "Stats", Do: func(context.Context) spec.Result { return spec.Value(l.Stats().Stats) },
		Rule: func(s *limiterSpec, c spec.Call) {
			c.Return(spec.Value(semaphore.Stats{Size: s.limits.Size, Held: s.total(), Waiters: c.Queued()}))
		},
	}
}

func (l *limiterOps) all() limiterOp {
	return limiterOp{Name: "All", Rule: (*limiterSpec).all, Do: func(context.Context) spec.Result { return spec.Value(maps.Collect(l.All())) }}
}

func limiterProgram(r *spec.Random) spec.Program[limiterSpec] {
	drawLimits := func() semaphore.Limits {
		return semaphore.Limits{Size: 1 + r.Int64N(3), PerKey: spec.Pick[int64](r, 0, 0, 0, 1, 2), MaxWaiters: spec.Pick(r, 0, 0, 0, 1, 2)}
	}
	l, limits := new(limiterOps), drawLimits()
	most := min(cmp.Or(limits.PerKey, limits.Size), limits.Size)
	tasks := spec.Scripts(r, func() limiterOp {
		request := semaphore.Request[int]{Key: r.IntN(limiterKeys), Priority: spec.Pick(r, 0, 0, 1), Weight: spec.Pick(r, 1, 1, 1, most, most, most, 2)}
		if r.OneIn(2) {
			return spec.Pick(r, l.acquire, l.do)(request).With(r)
		}
		return spec.Pick(r, l.acquire, l.do, l.tryAcquire)(request)
	})
	for range r.IntN(4) {
		keyLimits := l.setKeyLimits(r.IntN(limiterKeys), semaphore.KeyLimits{Share: r.IntN(3), Max: r.Int64N(3)})
		spec.Scatter(r, tasks, spec.Pick(r, l.setLimits(drawLimits()), l.setLimits(drawLimits()), keyLimits, l.stats(), l.all(), l.close()))
	}
	return spec.Program[limiterSpec]{
		Title:   fmt.Sprintf("a Limiter with %+v", limits),
		New:     func() { l.Limiter = semaphore.NewLimiter[int](limits) },
		Initial: limiterSpec{limits: limits, turns: [...]int{0, 1, 2}},
		Tasks:   tasks,
		Probes:  []spec.Script[limiterSpec]{{l.stats(), l.all(), l.tryAcquire(semaphore.Request[int]{Weight: 1})}},
	}
}

func TestLimiterSpec(t *testing.T) { spec.Check(t, "semaphore", 10_000, limiterProgram) }
