// Package locktest is the conformance suite that every lock runs, and the helpers
// that the library's other tests share.
//
// [Run] tests a lock on real goroutines, and [RunWait] any other call that waits. Under
// -tags model they explore the interleavings instead.
package locktest

import (
	"context"
	"reflect"
	"sync"

	"github.com/proberen/proberen/internal/hook"
)

// Subject is an exclusive lock and what it promises.
type Subject struct {
	// New returns an unlocked lock for n participants.
	New func(n int) Lock
	// Most is the most participants that it takes, or 0 for any number.
	Most int
	// Package starts its panic messages. It is empty for a semaphore that takes
	// a stray unlock for a signal.
	Package string
	// Parks says that its waiters sleep.
	Parks bool
	// FIFO says that its waiters are served in order, and that a try never
	// overtakes them.
	FIFO bool
	// NeverYields says that a lock that parks does not stand aside even in a convoy.
	NeverYields bool
	// Passes, if not nil, gives how often one waiter among n participants may be
	// passed by another that relocks in a loop.
	Passes func(n int) int
}

// fit returns n, or as many participants as the subject takes.
func (s Subject) fit(n int) int {
	if s.Most != 0 {
		return min(n, s.Most)
	}
	return n
}

// passes returns the bound on being passed, if there is one.
func (s Subject) passes(n int) (most int, bounded bool) {
	if s.Passes != nil {
		return s.Passes(n), true
	}
	return 0, s.FIFO
}

// Lock is one value of a Subject.
type Lock struct {
	// Methods is a pointer to the lock, or an adapter whose first field leads to one. The
	// tests of destruction zero what it points to.
	Methods
	// Idle looks inside, and reports whether the lock is free and holds no trace
	// of any waiter.
	Idle func() bool
}

// Methods are the indexed lock methods.
type Methods interface {
	Lock(id int)
	LockContext(ctx context.Context, id int) error
	TryLock(id int) bool
	Unlock(id int)
}

// Unindexed is a lock whose participants have no ids.
type Unindexed interface {
	sync.Locker
	LockContext(ctx context.Context) error
	TryLock() bool
}

// IgnoringIDs adapts l to the suite.
func IgnoringIDs(l Unindexed) Methods { return anonymous{l} }

type anonymous struct{ lock Unindexed }

func (a anonymous) Lock(int)                                     { a.lock.Lock() }
func (a anonymous) LockContext(ctx context.Context, _ int) error { return a.lock.LockContext(ctx) }
func (a anonymous) TryLock(int) bool                             { return a.lock.TryLock() }
func (a anonymous) Unlock(int)                                   { a.lock.Unlock() }

// Zero is the New of a type whose zero value is unlocked, and which is zero again
// whenever it is idle.
func Zero[T any, P interface {
	*T
	Unindexed
}](int) Lock {
	l := Embedded[T]()
	return Lock{Methods: IgnoringIDs(P(l)), Idle: func() bool { return IsZero(l) }}
}

// Embedded returns a zero T that follows a uint32 in a struct. On a 32-bit port that
// misaligns any 64-bit word that does not align itself.
func Embedded[T any]() *T {
	return &new(struct {
		_     uint32
		value T
	}).value
}

// IsZero reports whether *p is its type's zero value, but for the identity that the lock
// checker gives it.
func IsZero[T any](p *T) bool { return isZero(reflect.ValueOf(p).Elem()) }

func isZero(v reflect.Value) bool {
	if !hook.Checking || v.Kind() != reflect.Struct {
		return v.IsZero()
	}
	for field, value := range v.Fields() {
		if field.Type != reflect.TypeFor[hook.Lock]() && !isZero(value) {
			return false
		}
	}
	return true
}
