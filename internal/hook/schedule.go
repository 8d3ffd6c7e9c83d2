package hook

import "context"

// Point is a place at which a scheduler may switch goroutines.
type Point uint8

// The kinds of Point.
const (
	Acquire Point = iota
	Try
	Release
	AfterRelease
	Other
	Wake
	Spin
)

// Scheduler decides when the goroutines that it manages go on. It is nil, or else is set
// while packages are initialized.
var Scheduler interface {
	// Pause returns when it is the caller's turn, and at once for a goroutine that is not
	// managed. Only a Spin heeds ctx.
	Pause(ctx context.Context, at Point)
	// Manages reports whether the caller is managed.
	Manages() bool
}

func schedule(at Point) { pause(context.Background(), at) }

func pause(ctx context.Context, at Point) {
	if Scheduler != nil {
		Scheduler.Pause(ctx, at)
	}
}

// Started is the first call of a goroutine that one of the library's types has started. It
// lets a scheduler delay that goroutine's start.
func Started() {
	if On {
		schedule(Other)
	}
}

// Woken follows a park. Without it, goroutines that are woken together would run at once.
func Woken() {
	if On {
		schedule(Wake)
	}
}

// Spinning ends a pass of a busy wait for a lock, which can end only once another
// goroutine has left the lock or given up, or ctx has ended.
func Spinning(ctx context.Context) {
	if On {
		pause(ctx, Spin)
	}
}

// Scheduled reports whether a scheduler runs the caller, and nobody else meanwhile. What
// it does must then depend on no hint. Ask only if On, to leave an ordinary build as it is.
func Scheduled() bool { return Scheduler != nil && Scheduler.Manages() }
