package locktest

import (
	"context"
	"reflect"
)

// Wait is one way in which a fresh value keeps a caller waiting until another lets it
// through. [RunWait] tests the promises that hold of every such wait, and [Run] does that
// for a lock.
type Wait struct {
	// Value is the memory that the caller may destroy once Call has succeeded.
	Value Memory
	// Block, if not nil, is the acquisition that makes Call wait.
	Block func()
	// Call waits, and gives back whatever it acquires. Given context.Background it should
	// use the method that takes no context, if there is one: see [Either].
	Call func(context.Context) error
	// Release lets Call through, now or when it comes.
	Release func()
	// Try, if not nil, is a call that fails until Release, and then succeeds.
	Try func() bool

	// Spins says that Call never parks.
	Spins bool
	// Meets says that Release is synchronized after the start of Call, as at a barrier.
	Meets bool
	// ReadsAfterRelease says that Release may still read Value after letting Call through.
	ReadsAfterRelease bool
}

// Either calls plain if ctx is context.Background, and otherwise cancellable.
func Either(ctx context.Context, plain func(), cancellable func(context.Context) error) error {
	if ctx != context.Background() {
		return cancellable(ctx)
	}
	plain()
	return nil
}

// wait is participant 1 waiting for participant 0.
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

// Memory is a value in place.
type Memory struct{ value reflect.Value }

// At returns the memory that p points to.
func At[T any](p *T) Memory { return Memory{reflect.ValueOf(p).Elem()} }

// memory finds the lock behind its adapters, each of which has it as its first field.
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

// Silent returns a context that is done when ctx is, but whose Err stays nil, as one of a
// user's own making may.
func Silent(ctx context.Context) context.Context { return silent{ctx} }

type silent struct{ context.Context }

func (c silent) Err() error {
	_ = c.Context.Err() // which is how a test knows that a spinner is waiting
	return nil
}
