package rwlock

import (
	"context"

	"github.com/proberen/proberen/internal/engine/acquire"
	"github.com/proberen/proberen/internal/engine/backoff"
	"github.com/proberen/proberen/internal/hook"
)

// A reader counts itself in before it looks, because an addition never has to be tried
// again, however many readers come at once. Under hooks it has not done so yet.
//
//go:noinline
func (m *core) rlockSlow(p *policy) {
	m.hook.Acquiring(p.mode)
	if !hook.On {
		m.uncountReader()
	}
	_ = m.takeRead(context.Background(), p)
	m.hook.Acquired(p.mode, true)
}

func (m *core) uncountReader() { m.settle(m.state.Add(lessOneReader)) }

func (m *core) rlockContext(ctx context.Context, p *policy) error {
	take := func(ctx context.Context) error { return m.takeRead(ctx, p) }
	return acquire.Wait(ctx, m.hook.Whole(), p.mode, take, func() { m.runlock() })
}

func (m *core) takeRead(ctx context.Context, p *policy) error {
	if m.enterRead(p) || m.spin(reader, p.stoppedBy, readerWaits) {
		return nil
	}
	return m.wait(ctx, request{policy: p})
}

func (m *core) tryRLock(p *policy) bool {
	return acquire.Try(m.hook.Whole(), p.mode, func() bool { return m.enterRead(p) })
}

func (m *core) enterRead(p *policy) bool {
	// Without this first look, a stream of tries could keep a writer from ever seeing
	// the count at zero.
	if m.state.Load()&p.stoppedBy != 0 {
		return false
	}
	if m.state.Add(reader)&p.stoppedBy != 0 {
		m.uncountReader()
		return false
	}
	return true
}

// RUnlock gives up one read lock. It panics if no reader holds the lock.
func (m *core) RUnlock() {
	if hook.On {
		m.hook.Releasing(hook.Shared)
		defer hook.Released()
	}
	if s := m.state.Add(lessOneReader); s&(writer|writerWaits|waiterCancelled|negative) != 0 {
		m.runlockSlow(s)
	}
}

//go:noinline
func (m *core) runlockSlow(s uint64) { backoff.YieldAfterUnlock(m, m.readerLeft(s)) }

func (m *core) runlock() backoff.HandOff { return m.readerLeft(m.state.Add(lessOneReader)) }

func (m *core) readerLeft(s uint64) backoff.HandOff {
	if vacant(s) { // any number of quick readers may come and go beside a slow one
		hook.Blame(m)
	}
	to, stray := m.settle(s)
	if stray {
		panic(strayRUnlockMessage)
	}
	if to == backoff.ToNobody && s&writerWaits != 0 {
		return backoff.ToSleeper
	}
	return to
}

// settle follows the subtraction of a reader, which left the state s. It lets in the
// writer that this was the last to keep out, and reports whether there was no such reader.
//
// Whoever overdraws the count repays one, unless a new reader has made it up first. Then
// it is as if that reader had come before, and it is that reader's count that is gone.
func (m *core) settle(s uint64) (to backoff.HandOff, stray bool) {
	for s&negative != 0 && !stray {
		stray = m.state.CompareAndSwap(s, s+reader)
		s = m.state.Load()
	}
	if m.lockQueueForWriter(s) {
		to = m.admit(0, false)
	}
	return to, stray
}

const strayRUnlockMessage = "rwlock: RUnlock of a lock that no reader holds"
