// Package locktest is the conformance suite that every lock runs, and the helpers
// that the library's other tests share.
//
// [Run] tests a lock on real goroutines, and [RunWait] any other call that waits. Under
// -tags model the same two functions run in the model checker instead. The files named real_*
// are for the first kind of build, and those named model_* for the second.
package locktest

import (
	"context"
	"reflect"
	"sync"

	"github.com/proberen/proberen/internal/hook"
)

// Subject describes a type of exclusive lock to test, and what that type promises.
type Subject struct {
	// New returns an unlocked lock for n participants.
	New func(n int) Lock
	// Most is the largest number of participants that the lock supports, or 0 for any number.
	Most int
	// Package is the name that its panic messages start with. It is empty for a semaphore that
	// does not panic on an extra unlock, but counts it as a signal.
	Package string
	// Parks says that its waiters sleep, and do not just spin.
	Parks bool
	// FIFO says that its waiters are served in order, and that a try never
	// overtakes them.
	FIFO bool
	// NeverYields says that the lock does not yield after an unlock, even in a convoy. It only
	// matters if Parks is set.
	NeverYields bool
	// Passes, if not nil, returns how often a waiter may be overtaken by a participant that
	// locks in a loop, when there are n participants.
	Passes func(n int) int
}

// fit returns n, or s.Most if the lock does not support as many as n participants.
func (s Subject) fit(n int) int {
	if s.Most != 0 {
		return min(n, s.Most)
	}
	return n
}

// passes returns how often a waiter may be overtaken, and whether there is such a bound.
func (s Subject) passes(n int) (most int, bounded bool) {
	if s.Passes != nil {
		return s.Passes(n), true
	}
	return 0, s.FIFO
}

// Lock is one value of a Subject.
type Lock struct {
	// Methods is a pointer to the lock, or an adapter that has such a pointer or another adapter
	// as its first field. The tests that destroy the lock find its memory that way.
	Methods
	// Idle inspects the lock's private state, and reports whether it is free and has no trace of
	// any waiter.
	Idle func() bool
}

// Methods are the methods of a lock whose participants identify themselves by a number. Use
// [IgnoringIDs] for any other lock.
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

// Zero can be used as [Subject.New] for a type whose zero value is unlocked, and which returns
// to its zero value whenever it is idle.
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

// IsZero reports whether *p is its type's zero value. It ignores the identity that the lock
// checker stores in each lock.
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
