package machine

import (
	"context"
	"time"
	"unsafe"

	"github.com/proberen/proberen/internal/sys/race"
)

// Err returns nil until ctx ends, and then its error. A context has ended if either its
// Err or its Done says so: one of a user's own making may close Done and have no Err.
func Err(ctx context.Context) error {
	if typeOf(ctx) == backgroundType { // inlined, this spares a plain wait two calls
		return nil
	}
	return errOf(ctx)
}

func errOf(ctx context.Context) error {
	if err := ctx.Err(); err != nil || Consistent(ctx) || !closed(ctx.Done()) {
		return err
	}
	return EndedErr(ctx)
}

// Consistent reports whether ctx is of a standard kind, whose Err can be taken at its word.
// Asking those for Done would also make them allocate.
func Consistent(ctx context.Context) bool {
	switch typeOf(ctx) { // inlined, this branches where || would compute a bool
	case cancelType, backgroundType, deadlineType:
		return true
	}
	return false
}

// EndedErr returns the error of a context that is known to have ended. It is never nil.
func EndedErr(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return context.Canceled
}

var (
	backgroundType = typeOf(context.Background())
	cancelType     = typeOfEnded(context.WithCancel(context.Background()))
	deadlineType   = typeOfEnded(context.WithDeadline(context.Background(), time.Time{}))
)

// typeOf returns the first word of the interface. Package reflect would cost a call.
func typeOf(ctx context.Context) unsafe.Pointer { return *(*unsafe.Pointer)(unsafe.Pointer(&ctx)) }

func typeOfEnded(ctx context.Context, cancel context.CancelFunc) unsafe.Pointer {
	cancel()
	return typeOf(ctx)
}

// closed does not order the caller after whoever closed done, which may be another's.
func closed(done <-chan struct{}) bool { return done != nil && poll(done) }

func poll(done <-chan struct{}) (is bool) {
	race.Disable()
	select {
	case <-done:
		is = true
	default:
	}
	race.Enable()
	return is
}
