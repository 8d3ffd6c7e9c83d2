package machine

import (
	"context"
	"time"
	"unsafe"

	"github.com/proberen/proberen/internal/sys/race"
)

// Err returns nil until ctx ends, and then its error. A context has ended if either its Err or its
// Done says so, because a user's own implementation may close Done and yet return no error.
func Err(ctx context.Context) error {
	if typeOf(ctx) == backgroundType { // this inlines, and saves an uncancellable wait two calls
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

// Consistent reports whether ctx is of one of the standard library's common types, whose Err is
// known to agree with Done. It is worth knowing, because the first call of their Done allocates.
func Consistent(ctx context.Context) bool {
	switch typeOf(ctx) { // once inlined, a switch compiles to faster code than || does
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

// typeOf returns the first word of the interface value, which identifies its dynamic type. Package
// reflect could tell the same, at the cost of a call.
func typeOf(ctx context.Context) unsafe.Pointer { return *(*unsafe.Pointer)(unsafe.Pointer(&ctx)) }

// typeOfEnded is typeOf for the results of a function such as context.WithCancel.
func typeOfEnded(ctx context.Context, cancel context.CancelFunc) unsafe.Pointer {
	cancel()
	return typeOf(ctx)
}

// closed reports whether done is closed. The race detector does not see the check, because done may
// belong to another goroutine's context, and the caller must not seem to have synchronized with
// whoever cancelled that.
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
