package admission

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// reference is the policy without TargetWait, written as plainly as possible: it has one list of
// waiters, and searches all of it for every decision.
type reference struct {
	limits  Limits
	closed  bool
	now     time.Duration
	keys    [5]referenceKey
	waiters []*call // in order of arrival
	turns   int
}

type referenceKey struct {
	limits KeyLimits
	held   int64
	turn   int
}

// A call is one request, as both the reference and the Policy see it.
type call struct {
	key, priority int
	weight        int64
	since         time.Duration
	done          chan struct{}
	ended         bool
	want          Outcome
	request       Request
}

func (m *reference) cap(key int) int64 {
	return min(cmp.Or(m.keys[key].limits.Max, m.limits.PerKey, m.limits.Size), m.limits.Size)
}

func (m *reference) free() int64 {
	free := m.limits.Size
	for _, k := range m.keys {
		free -= k.held
	}
	return free
}

func (m *reference) count(keep func(*call) bool) (n int) {
	for _, c := range m.waiters {
		if keep(c) {
			n++
		}
	}
	return n
}

func (m *reference) hold(key int, weight int64) {
	m.turns++
	m.keys[key].held += weight
	m.keys[key].turn = m.turns
}

func (m *reference) join(c *call) {
	if m.count(func(other *call) bool { return other.key == c.key }) == 0 {
		m.hold(c.key, 0)
	}
	m.waiters = append(m.waiters, c)
}

func (m *reference) decide(c *call, outcome Outcome) {
	m.waiters = slices.DeleteFunc(m.waiters, func(other *call) bool { return other == c })
	if c.want = outcome; outcome == Admitted {
		m.hold(c.key, c.weight)
	} else if c.ended {
		c.want = Cancelled
	}
}

// next returns the request that goes next, or nil.
func (m *reference) next() *call {
	var fronts []*call
	for key, k := range m.keys {
		var front *call
		for _, c := range m.waiters {
			if c.key == key && (front == nil || c.priority > front.priority) {
				front = c
			}
		}
		if front != nil && k.held+front.weight <= m.cap(key) {
			fronts = append(fronts, front)
		}
	}
	if len(fronts) == 0 {
		return nil
	}
	load := func(k referenceKey) float64 { return float64(k.held) / float64(max(k.limits.Share, 1)) }
	return slices.MinFunc(fronts, func(a, b *call) int {
		ka, kb := m.keys[a.key], m.keys[b.key]
		return cmp.Or(cmp.Compare(b.priority, a.priority), cmp.Compare(load(ka), load(kb)), cmp.Compare(ka.turn, kb.turn))
	})
}

func (m *reference) overdue(c *call) bool {
	return c.ended || m.limits.MaxWait > 0 && m.now-c.since >= m.limits.MaxWait
}

func (m *reference) admit() {
	for c := m.next(); c != nil && m.free() > 0; c = m.next() {
		switch {
		case m.overdue(c):
			m.decide(c, Overloaded)
		case c.weight <= m.free():
			m.decide(c, Admitted)
		default:
			return
		}
	}
}

func (m *reference) trim() {
	for m.limits.MaxWaiters > 0 && len(m.waiters) > m.limits.MaxWaiters {
		peers := func(c *call) int {
			return m.count(func(other *call) bool { return other.key == c.key && other.priority == c.priority })
		}
		m.decide(slices.MaxFunc(m.waiters, func(a, b *call) int {
			return cmp.Or(cmp.Compare(b.priority, a.priority), cmp.Compare(peers(a), peers(b)),
				cmp.Compare(slices.Index(m.waiters, a), slices.Index(m.waiters, b)))
		}), QueueFull)
		m.admit()
	}
}

func (m *reference) arrive(c *call, mayWait bool) {
	switch {
	case m.closed:
		c.want = Closed
	case c.weight > m.cap(c.key):
		c.want = Oversize
	default:
		turn := m.keys[c.key].turn
		if m.join(c); m.next() == c && c.weight <= m.free() {
			m.decide(c, Admitted)
			if m.count(func(other *call) bool { return other.key == c.key }) > 0 {
				m.admit()
			}
		} else if mayWait {
			m.admit()
			m.trim()
		} else {
			m.waiters, m.keys[c.key].turn = m.waiters[:len(m.waiters)-1], turn
		}
	}
}

func (m *reference) applyLimits() {
	for _, c := range slices.Clone(m.waiters) {
		if m.closed {
			m.decide(c, Closed)
		} else if c.weight > m.cap(c.key) {
			m.decide(c, Oversize)
		}
	}
	m.admit()
	m.trim()
}

// A comparison makes the same random calls on a Policy and on the reference.
type comparison struct {
	*rand.Rand
	reference
	t        *testing.T
	policy   Policy
	real     [len(reference{}.keys)]Key
	live     []*call // those that wait or hold
	outcomes map[Outcome]int
}

func (c *comparison) pick(want Outcome) *call {
	for _, i := range c.Perm(len(c.live)) {
		if c.live[i].want == want {
			return c.live[i]
		}
	}
	return nil
}

func (c *comparison) changeLimits() {
	c.limits = Limits{Size: c.Int64N(9), PerKey: c.Int64N(2) * c.Int64N(7), MaxWaiters: c.IntN(2) * c.IntN(12), MaxWait: time.Duration(c.IntN(2) * c.IntN(60))}
	c.policy.SetLimits(c.limits)
	c.applyLimits()
}

func (c *comparison) step() {
	key := c.IntN(len(c.keys))
	fresh := &call{key: key, priority: c.IntN(2) * (c.IntN(4) - 1), weight: 1 + c.Int64N(2)*c.Int64N(4), since: c.now, done: make(chan struct{})}
	switch waiter, holder, n := c.pick(Waiting), c.pick(Admitted), c.IntN(1000); {
	case n < 400:
		c.arrive(fresh, true)
		c.policy.Enqueue(&fresh.request, &c.real[key], fresh.priority, fresh.weight, fresh.done)
		c.live = append(c.live, fresh)
	case n < 470:
		c.arrive(fresh, false)
		fresh.request.outcome = c.policy.Try(&c.real[key], fresh.priority, fresh.weight)
		require.Equal(c.t, fresh.want, fresh.request.outcome)
		if fresh.want == Admitted {
			c.live = append(c.live, fresh)
		}
	case n < 750 && holder != nil:
		c.hold(holder.key, -holder.weight)
		c.admit()
		c.policy.Release(&c.real[holder.key], holder.weight)
		c.live = slices.DeleteFunc(c.live, func(other *call) bool { return other == holder })
	case n < 800 && waiter != nil && !waiter.ended:
		close(waiter.done)
		waiter.ended = true
	case n < 900 && waiter != nil:
		if c.overdue(waiter) {
			c.decide(waiter, Overloaded)
			c.admit()
		}
		c.policy.Review(&waiter.request)
	case n < 970:
		c.now += time.Duration(c.IntN(10))
	case n < 985:
		c.keys[key].limits = KeyLimits{Share: c.IntN(4), Max: c.Int64N(2) * c.Int64N(10)}
		c.policy.SetKeyLimits(&c.real[key], c.keys[key].limits)
		c.applyLimits()
	case n < 999:
		c.changeLimits()
	default:
		c.closed = true
		c.policy.Close()
		c.applyLimits()
	}
}

func (c *comparison) check() {
	for c.policy.NextNotice() != nil {
		continue
	}
	c.live = slices.DeleteFunc(c.live, func(r *call) bool {
		if r.want != r.request.Outcome() {
			c.t.Fatalf("key %d, priority %d, weight %d: got outcome %d, want %d", r.key, r.priority, r.weight, r.request.Outcome(), r.want)
		}
		c.outcomes[r.want]++
		return r.want != Waiting && r.want != Admitted
	})
	if c.policy.Held() != c.limits.Size-c.free() || c.policy.Waiters() != len(c.waiters) {
		c.t.Fatalf("%d held and %d waiting, want %d and %d", c.policy.Held(), c.policy.Waiters(), c.limits.Size-c.free(), len(c.waiters))
	}
}

func TestPolicyAgreesWithTheReference(t *testing.T) {
	seeds := uint64(1000)
	if testing.Short() {
		seeds /= 10
	}
	outcomes := make(map[Outcome]int)
	for seed := range seeds {
		c := &comparison{Rand: rand.New(rand.NewPCG(seed, 0)), t: t, outcomes: outcomes}
		c.policy.Clock = func() time.Duration { return c.now }
		c.changeLimits()
		for range 300 {
			c.step()
			c.check()
		}
	}
	assert.Len(t, outcomes, int(Overloaded)+1, "some outcome never occurred")
}

func TestHugeWeightsAndSharesDoNotOverflow(t *testing.T) {
	b := newBench(t, Limits{Size: math.MaxInt64, TargetWait: target})
	for key, share := range []int{math.MaxInt, math.MaxInt - 1, math.MaxInt} {
		b.policy.SetKeyLimits(b.key(key), KeyLimits{Share: share})
	}
	b.send(0, 0, math.MaxInt64/4)
	b.send(1, 0, math.MaxInt64/4)
	b.send(2, 0, math.MaxInt64/2+1)
	second, first := b.send(1, 0, math.MaxInt64/2), b.send(0, 0, math.MaxInt64/2)
	b.policy.Release(b.key(2), math.MaxInt64/2+1)
	assert.Equal(t, []Outcome{Admitted, Waiting}, outcomesOf(first, second))

	// These weights add up to 2 if the sum wraps around, which would be within the key's share.
	flood := []*Request{b.send(2, 0, math.MaxInt64), b.send(2, 0, math.MaxInt64), b.send(2, 0, 4)}
	b.pass(burst + 1)
	assert.Equal(t, Overloaded, flood[0].Outcome())
}
