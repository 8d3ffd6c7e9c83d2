//go:build model

package rwlock

import (
	"context"
	"testing"

	"github.com/proberen/proberen/internal/engine/keyed"
	"github.com/proberen/proberen/internal/verify/model"
)

// These tests put a reader's step before each step of a writer, as a machine with many cores can.
// A writer that retried a compare-and-swap on the state would then never get anywhere.

// amongReaders runs call while an endless stream of readers arrives at m, and fails the schedule
// unless call returns soon. Each reader does what RLock and RUnlock do to the state. One that is
// refused is dropped, where a real one would park, so the stream never dries up.
func amongReaders(m *core, p *policy, call func()) {
	const mostReaders = 100
	done := false
	readers := model.Go("readers", func() {
		for n := 0; !done; n++ {
			model.Assert(n < mostReaders, "the writer is still trying")
			if m.state.Add(reader)&p.stoppedBy == 0 {
				m.RUnlock()
			} else {
				m.uncountReader()
			}
		}
	})
	call()
	done = true
	model.Await(readers.Done)
}

// queueUp starts a task, and waits until it has parked.
func queueUp(body func()) {
	model.Go("waiter", body)
	model.Settle()
}

func TestWritersStepsAreBounded(t *testing.T) {
	background := context.Background()
	scripts := map[string]func(m *core, p *policy){
		"Lock": func(m *core, p *policy) {
			amongReaders(m, p, m.Lock)
			m.Unlock()
		},
		"Unlock": func(m *core, p *policy) {
			m.Lock()
			amongReaders(m, p, m.Unlock)
		},
		"Unlock_to_a_writer": func(m *core, p *policy) {
			m.Lock()
			queueUp(func() { m.Lock(); m.Unlock() })
			amongReaders(m, p, m.Unlock)
		},
		"Unlock_to_a_reader": func(m *core, p *policy) {
			m.Lock()
			queueUp(func() { _ = m.takeRead(background, p); m.RUnlock() })
			amongReaders(m, p, m.Unlock)
		},
		"Downgrade": func(m *core, p *policy) {
			m.Lock()
			amongReaders(m, p, m.Downgrade)
			m.RUnlock()
		},
		"Upgrade": func(m *core, p *policy) {
			m.enterRead(p)
			amongReaders(m, p, func() { _ = m.Upgrade(background) })
			m.Unlock()
		},
		"cancelled_Lock": func(m *core, p *policy) {
			m.enterRead(p)
			ctx, writer := model.NewContext(), model.Self()
			model.Go("cancel", func() {
				model.Await(writer.Waited)
				ctx.Cancel()
			})
			amongReaders(m, p, func() { model.Assert(m.LockContext(ctx) != nil, "a writer joined a reader") })
			m.RUnlock()
		},
	}
	policies := map[string]*policy{"PhaseFair": &phaseFair, "ReaderPriority": &readerPriority, "WriterPriority": &writerPriority}
	for policyName, p := range policies {
		for name, script := range scripts {
			t.Run(policyName+"/"+name, func(t *testing.T) {
				model.CheckAlternating(t, func() {
					m := new(core)
					script(m, p)
					model.Join()
					model.Assert(m.idle(), "the lock is not idle at the end")
				})
			})
		}
	}
}

// This is the same through the exported methods alone. The reader loops, so it parks once it is
// shut out.
func TestWriterGetsPastALoopingReader(t *testing.T) {
	script := func(m bothSides) {
		done := false
		model.Go("reader", func() {
			for n := 0; !done; n++ {
				model.Assert(n < 100, "the writer is still trying")
				m.RLock()
				m.RUnlock()
			}
		})
		m.Lock()
		m.Unlock()
		done = true
	}
	forEach(t, func(t *testing.T, k kind) { model.CheckAlternating(t, func() { script(k.make()) }) })
}

// A call on a Keyed first finds its key's lock, under a queue lock for which readers and writers
// compete on equal terms. This test starts where the writer has found it.
func TestKeyedWritersStepsAreBounded(t *testing.T) {
	model.CheckAlternating(t, func() {
		l := new(keyLock)
		amongReaders(&l.core, &phaseFair, func() {
			model.Assert(l.Acquire(context.Background(), keyed.Exclusive) == nil, "the writer failed")
			l.Release(keyed.Exclusive)
		})
	})
}

// A Sharded writer waits until the count of readers is zero. If readers that came after it were
// counted even for a moment, a stream of them could keep it waiting.
func TestLateReaderNeverDelaysAShardedWriter(t *testing.T) {
	for steps := range 12 {
		model.CheckOnce(t, func() {
			m, written := new(Sharded), false
			m.RLock()
			queueUp(func() { m.Lock(); written = true; m.Unlock() })
			queueUp(func() {
				model.Self().Stall(steps, func() bool { return written })
				m.RLock()
				m.RUnlock()
			})
			m.RUnlock()
		})
	}
}
