//go:build model

package machine

import "github.com/proberen/proberen/internal/verify/model"

// Go calls f on a new task of the model checker, or on a new goroutine if no program is being
// checked. The first thing that f does must be to call hook.Started.
func Go(f func()) {
	if !model.Exploring() {
		go f()
		return
	}
	model.OutsideQueueLock("start a goroutine")
	model.Go("started", f)
}
