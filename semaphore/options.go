package semaphore

import "errors"

// The errors of [Weighted.Acquire], beside the context's own.
var (
	// ErrClosed means that the semaphore was closed.
	ErrClosed = errors.New("semaphore: closed")
	// ErrQueueFull means that the call would have had to wait, and [MaxWaiters]
	// allows no more waiters.
	ErrQueueFull = errors.New("semaphore: too many waiters")
	// ErrOversize means that the request is above the size, and the semaphore was
	// made with [RejectOversize].
	ErrOversize = errors.New("semaphore: request exceeds the size")
)

// Option configures [NewWeighted] or [NewKeyed].
type Option func(*rules)

type rules struct {
	limitWaiters   bool
	maxWaiters     int
	rejectOversize bool
}

func newRules(opts []Option) (r rules) {
	for _, opt := range opts {
		if opt == nil {
			panic("semaphore: nil Option")
		}
		opt(&r)
	}
	return r
}

// MaxWaiters sheds load: an Acquire that would be waiter n+1 gets [ErrQueueFull]
// at once. With n = 0 nobody ever waits. It panics if n is negative.
func MaxWaiters(n int) Option {
	if n < 0 {
		panic("semaphore: negative MaxWaiters")
	}
	return func(r *rules) { r.limitWaiters, r.maxWaiters = true, n }
}

// RejectOversize makes a request above the size fail with [ErrOversize], on
// arrival or when a Resize leaves it too large. Without it, such a request holds
// nobody up and waits for its context, or for a Resize that makes it fit.
func RejectOversize() Option {
	return func(r *rules) { r.rejectOversize = true }
}
