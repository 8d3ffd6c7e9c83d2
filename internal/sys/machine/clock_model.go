//go:build model

package machine

import (
	"time"

	"github.com/proberen/proberen/internal/verify/model"
)

// Clock reads a clock that stands still until a timeout passes or the program moves it.
func Clock() time.Duration { return model.Elapsed() }
