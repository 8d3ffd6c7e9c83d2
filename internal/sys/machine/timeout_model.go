//go:build model

package machine

import (
	"time"

	"github.com/proberen/proberen/internal/verify/model"
)

// Clock reads a clock that stands still until a timeout passes or the program moves it.
func Clock() time.Duration { return model.Elapsed() }

// modelHorizon is when the model's time ends: a timeout that falls later never passes. That
// keeps a search finite when a waiter sets a new timeout each time that one passes.
const modelHorizon = time.Second

// ParkWithTimeout is ParkUntilDone that also calls leave if the timeout passes first. The timer
// is a task of its own, so it can fire between any two steps. It moves the clock when it does.
func (p *Parker) ParkWithTimeout(timeout time.Duration, leave func() bool) (woken bool) {
	if !model.Exploring() {
		return p.parker.ParkWithTimeout(timeout, leave)
	}
	model.OutsideQueueLock("park")
	expired := false
	if start := Clock(); timeout < modelHorizon-start {
		model.Go("timer", func() {
			if p.asleep {
				model.Elapse(max(start+timeout-Clock(), 0))
				expired = true
			}
		})
	}
	p.asleep = true
	model.Sleep("park", func() bool { return p.woken || expired || closed(p.done) })
	if !p.woken || (expired || closed(p.done)) && model.Choose("leaving wins", 2) == 1 {
		if leave() {
			p.asleep = false
			return false
		}
		model.Sleep("park", func() bool { return p.woken })
	}
	p.asleep, p.woken = false, false
	return true
}
