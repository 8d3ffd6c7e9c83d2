//go:build lockcheck && !model

package lockcheck_test

import (
	"context"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/monitor"
)

func withClasses(t *testing.T) {
	previous := lockcheck.SetClasses(true)
	t.Cleanup(func() { lockcheck.SetClasses(previous) })
}

// A parent and a child have the same size and layout, and no line locks both a child that leaves
// and one that stays. Only their types tell them apart.
type (
	parent struct {
		mu       monitor.Mutex
		children *[]*child
	}
	child struct {
		mu     monitor.Mutex
		parent *parent
	}
)

func newParent(children int) *parent {
	p := &parent{children: new([]*child)}
	for range children {
		*p.children = append(*p.children, &child{parent: p})
	}
	return p
}

func (p *parent) child(i int) *child { return (*p.children)[i] }

func (c *child) leave() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.parent.mu.Lock()
	defer c.parent.mu.Unlock()
	*c.parent.children = slices.DeleteFunc(*c.parent.children, func(other *child) bool { return other == c })
}

func (p *parent) closeAll() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range *p.children {
		c.mu.Lock()
		c.mu.Unlock()
	}
}

func TestClassesFindACycleThatNoOneValueShows(t *testing.T) {
	run := func() {
		p := newParent(10)
		p.child(0).leave()
		p.closeAll()
	}
	silent(t, run)
	withClasses(t)
	found := reports(func() { run(); run() })
	require.Len(t, found, 1)
	assert.Contains(t, found[0].Error(), "lock 1 is any child.mu\n    lock 2 is any parent.mu\n")

	assert.True(t, lockcheck.SetClasses(false))
	silent(t, run)
	assert.False(t, lockcheck.SetClasses(true))
	silent(t, newParent(1).closeAll) // The orders were forgotten.
}

func TestACycleOfClassesIsReportedOnceOverManyValues(t *testing.T) {
	run := func() {
		for range 10 {
			p := newParent(1)
			p.closeAll()
			p.child(0).leave()
		}
	}
	withClasses(t)
	assert.Len(t, reports(run), 1)
}

func TestLocksOfOneClassAreCheckedOneByOne(t *testing.T) {
	withClasses(t)
	pair := func(a, b *child) {
		a.mu.Lock()
		defer a.mu.Unlock()
		b.mu.Lock()
		defer b.mu.Unlock()
	}
	p := newParent(3)
	silent(t, func() { pair(p.child(0), p.child(1)); pair(p.child(1), p.child(2)) })
	panics(t, lockcheck.Order, func() { pair(p.child(1), p.child(0)) })
}

// wrapped is a lock of the user's own, whose one call of Lock serves every role.
type wrapped struct{ mu monitor.Mutex }

func (w *wrapped) Lock()   { w.mu.Lock() }
func (w *wrapped) Unlock() { w.mu.Unlock() }

type layers struct{ top, middle, bottom wrapped }

func (l *layers) descend() {
	l.top.Lock()
	l.middle.Lock()
	l.top.Unlock()
	l.bottom.Lock()
	l.middle.Unlock()
	l.bottom.Unlock()
}

func TestAHelperOrAWrapperDoesNotMergeClasses(t *testing.T) {
	withClasses(t)
	silent(t, func() {
		l := new(layers)
		for range 2 {
			nest(&l.top)
			nest(&l.bottom)
			l.descend()
		}
	})
	l := new(layers)
	l.bottom.Lock()
	defer l.bottom.Unlock()
	text := panics(t, lockcheck.Order, func() {
		l.top.Lock()
	})
	assert.Contains(t, text, "3 locks")
}

func TestTwoNamesForOneLockAreOneClass(t *testing.T) {
	withClasses(t)
	type borrower struct{ shared *monitor.Mutex }
	c, p := new(child), new(parent)
	b := borrower{&new(parent).mu}
	silent(t, func() {
		c.mu.Lock()
		p.mu.Lock()
		p.mu.Unlock()
		c.mu.Unlock()

		c = new(child)
		b.shared.Lock()
		c.mu.Lock()
		c.mu.Unlock()
		b.shared.Unlock()

		b.shared = &p.mu
		require.True(t, b.shared.TryLock()) // This shows that they are one, but a try must not panic.
		b.shared.Unlock()
	})
	panics(t, lockcheck.Order, new(monitor.Mutex).Lock)
}

// roles has the locks of a generated program, each in a field of its own.
type roles struct{ a, b, c, d upgradable }

type upgradable interface {
	rwLock
	Upgrade(context.Context) error
}

// onlyExclusive makes a Mutex an upgradable, of which a program calls only the Mutex's methods.
type onlyExclusive struct {
	*monitor.Mutex
	unusedMethods
}

type unusedMethods struct{ upgradable }

func newRoles(p program) *roles {
	var all [mostLocks]upgradable
	for i, l := range p.newLocks() {
		if mu, ok := l.(*monitor.Mutex); ok {
			l = onlyExclusive{Mutex: mu}
		}
		all[i] = l.(upgradable)
	}
	return &roles{all[0], all[1], all[2], all[3]}
}

// name locks each lock once by the name of its field. After that, a helper may lock it.
func (r *roles) name(locks int) []sync.Locker {
	for _, lock := range []func(){
		func() { r.a.Lock(); r.a.Unlock() },
		func() { r.b.Lock(); r.b.Unlock() },
		func() { r.c.Lock(); r.c.Unlock() },
		func() { r.d.Lock(); r.d.Unlock() },
	}[:locks] {
		lock()
	}
	return []sync.Locker{r.a, r.b, r.c, r.d}
}

// Each routine runs on locks of its own, so only classes can connect them. The result must be
// that of the program in which they share their locks.
func TestClassesAgreeWithExhaustiveSearch(t *testing.T) {
	agreesWithExhaustiveSearch(t, func(p program) bool {
		defer lockcheck.SetClasses(lockcheck.SetClasses(true))
		return reports(func() {
			for _, r := range p.routines {
				locks := newRoles(p).name(len(p.locks))
				for _, s := range r {
					s.run(locks[s.lock])
				}
			}
		}) != nil
	})
}
