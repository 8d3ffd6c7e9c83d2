//go:build model

package machine

import (
	"time"

	"github.com/proberen/proberen/internal/verify/model"
)

var clockEpoch = time.Now()

// Clock reads a clock that stands still until a timeout passes or the program moves it. Outside
// the model checker, where timers are real, it reads the real clock.
func Clock() time.Duration {
	if !model.Exploring() {
		return time.Since(clockEpoch)
	}
	return model.Elapsed()
}
