package backoff

import (
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
)

// WorthSpinning reports whether [History.Spin] would really spin now. It is for a caller that has
// work to do before it can spin. A refusal counts as a failed spin, so that one wait in probeEvery
// still finds out whether spinning has begun to pay again.
func (h History) WorthSpinning() bool {
	if machine.Parallelism() == 1 || hook.On && hook.Scheduled() {
		return false
	}
	failed := &h.slot.failedSpins
	if n := failed.Load(); n >= toleratedFailures && n%probeEvery != 0 {
		failed.Store(n + 1)
		return false
	}
	return true
}
