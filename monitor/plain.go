package monitor

import (
	"sync"

	"github.com/proberen/proberen/internal/engine/waitq"
	"github.com/proberen/proberen/internal/hook"
)

// plainWaits is the waits on a Cond that cannot be cancelled.
type plainWaits struct {
	waitq.Sleepers

	cond *Cond
}

func (p *plainWaits) sleepers() *waitq.Sleepers {
	if p == nil {
		return nil
	}
	return &p.Sleepers
}

// plain returns where the caller may sleep, or nil if it has to queue.
//
// It must be behind nobody in the queue. And it cannot give up its place, so L must be one
// whose Unlock will not panic: a standard mutex answers misuse by ending the process.
func (c *Cond) plain() *plainWaits {
	switch l := c.L.(type) {
	case *Mutex:
		if s := l.state.Load(); !held(s) {
			return nil
		}
	case *sync.Mutex, *sync.RWMutex:
	default:
		return nil
	}
	if hook.On || c.state.Load()&queued != 0 {
		return nil
	}
	// A copy of an idle Cond starts afresh: go vet does not see one that a growing slice makes.
	if p := c.plainWaits.Load(); p == nil || p.cond != c {
		fresh := &plainWaits{cond: c}
		fresh.Init(fresh)
		c.plainWaits.CompareAndSwap(p, fresh)
	}
	return c.plainWaits.Load()
}

// Unlock counts a goroutine that has just taken its place, and unlocks L. Had it been
// counted sooner, a Signal could find nobody.
func (p *plainWaits) Unlock() {
	c := p.cond
	l := c.L
	if s := c.state.Load(); s == waitq.QueueLocked || !c.state.CompareAndSwap(s, s+onePlain) {
		c.state.Unlock(c.state.Lock() + onePlain)
	}
	if m, ok := l.(*Mutex); !ok {
		l.Unlock()
	} else if !m.state.CompareAndSwap(locked, 0) {
		m.unlock() // a stray Unlock that has come first goes unreported
	}
}
