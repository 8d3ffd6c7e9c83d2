package locktest

import (
	"context"
	"sync"
)

// Key is the type of key under which the keyed locks are tested. It is an interface so that
// one table can meet every kind of key, good or bad.
type Key = any

// KeyedLock is a pointer to a type that has an exclusive lock for each key. [RunKeyed] tests one.
type KeyedLock[T any] interface {
	*T
	keyedMethods
}

type keyedMethods interface {
	Lock(Key)
	LockContext(context.Context, Key) error
	TryLock(Key) bool
	Unlock(Key)
	Locker(Key) sync.Locker
	LockAll(context.Context, ...Key) error
	TryLockAll(...Key) bool
	UnlockAll(...Key)
	Len() int
}
