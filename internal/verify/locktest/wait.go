package locktest

import (
	"context"
	"reflect"
)

// Wait describes one blocking call on a new value, and how another goroutine lets that call
// through. [RunWait] tests the promises that every such call makes. For a lock, [Run] includes
// those tests.
type Wait struct {
	// Value is the memory that the caller may destroy once Call has succeeded.
	Value Memory
	// Block, if not nil, is the acquisition that makes Call wait.
	Block func()
	// Call waits, and then releases whatever it acquired. If it is given context.Background, it
	// should use the uncancellable method, if there is one: see [Either].
	Call func(context.Context) error
	// Release lets Call through, whether Call is already waiting or comes later.
	Release func()
	// Try, if not nil, is a call that fails until Release, and then succeeds.
	Try func() bool

	// Spins says that Call never parks.
	Spins bool
	// Meets says that Release is synchronized after the start of Call, as at a barrier.
	Meets bool
	// ReadsAfterRelease says that Release may still read Value after letting Call through.
	ReadsAfterRelease bool
	// PointsToItself says that the test has given Value a pointer to a part of itself.
	PointsToItself bool
}

// Either calls uncancellable if ctx is context.Background, and otherwise cancellable.
func Either(ctx context.Context, uncancellable func(), cancellable func(context.Context) error) error {
	if ctx != context.Background() {
		return cancellable(ctx)
	}
	uncancellable()
	return nil
}

// wait returns the Wait in which participant 1 waits for a lock that participant 0 holds.
func (s Subject) wait() Wait {
	l := s.New(2)
	return Wait{
		Value: l.memory(),
		Block: func() { l.Lock(0) },
		Call: func(ctx context.Context) error {
			err := Either(ctx, func() { l.Lock(1) }, func(ctx context.Context) error { return l.LockContext(ctx, 1) })
			if err == nil {
				l.Unlock(1)
			}
			return err
		},
		Release: func() { l.Unlock(0) },
		Try:     func() bool { return l.TryLock(1) },
		Spins:   !s.Parks,
	}
}

// Memory is the memory that a value occupies, so that a test can destroy it.
type Memory struct{ value reflect.Value }

// At returns the memory that p points to.
func At[T any](p *T) Memory { return Memory{reflect.ValueOf(p).Elem()} }

// memory returns the memory of the lock itself. It follows the first field of each adapter until
// it reaches a pointer.
func (l Lock) memory() Memory {
	for v := reflect.ValueOf(l.Methods); ; {
		switch v.Kind() {
		case reflect.Pointer:
			return Memory{reflect.NewAt(v.Type().Elem(), v.UnsafePointer()).Elem()}
		case reflect.Interface:
			v = v.Elem()
		default:
			v = v.Field(0)
		}
	}
}

// Silent returns a context whose Done channel closes when that of ctx does, but whose Err always
// returns nil. A context that a user has written may behave like that.
func Silent(ctx context.Context) context.Context { return silent{ctx} }

type silent struct{ context.Context }

func (c silent) Err() error {
	_ = c.Context.Err() // startSpinning counts these calls
	return nil
}
