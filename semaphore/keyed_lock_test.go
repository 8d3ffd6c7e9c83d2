package semaphore

import (
	"context"
	"math"
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// OneKey gives one key of a Keyed the methods of a Weighted, so that it can run the same tests.
type OneKey struct{ Keyed *Keyed[string] }

const theKey = "key"

func (s OneKey) Acquire(ctx context.Context, n int64) error { return s.Keyed.Acquire(ctx, theKey, n) }
func (s OneKey) TryAcquire(n int64) bool                    { return s.Keyed.TryAcquire(theKey, n) }
func (s OneKey) Release(n int64)                            { s.Keyed.Release(theKey, n) }
func (s OneKey) Resize(size int64)                          { s.Keyed.Resize(size) }
func (s OneKey) Close()                                     { s.Keyed.Close() }
func (s OneKey) Stats() Stats                               { return s.Keyed.Stats(theKey) }

func (s OneKey) Do(ctx context.Context, n int64, f func() error) error {
	return s.Keyed.Do(ctx, theKey, n, f)
}

// keyLock uses one key as a mutex, by always taking the whole size.
type keyLock struct {
	OneKey

	size int64
}

func (l keyLock) Lock()                                 { _ = l.LockContext(context.Background()) }
func (l keyLock) LockContext(ctx context.Context) error { return l.Acquire(ctx, l.size) }
func (l keyLock) TryLock() bool                         { return l.TryAcquire(l.size) }
func (l keyLock) Unlock()                               { l.Release(l.size) }

func TestKeyedAsLock(t *testing.T) {
	for name, size := range map[string]int64{"packed": 3, "wide": math.MaxInt64} {
		t.Run(name, func(t *testing.T) {
			locktest.Run(t, locktest.Subject{Package: "semaphore", Parks: true, FIFO: true, New: func(int) locktest.Lock {
				s := NewKeyed[string](size)
				return locktest.Lock{Methods: locktest.IgnoringIDs(keyLock{OneKey{s}, size}), Idle: func() bool { return s.Len() == 0 }}
			}})
		})
	}
}

func TestKeyedResizeEndsAWait(t *testing.T) {
	locktest.RunWait(t, func() locktest.Wait {
		s := locktest.Embedded[Keyed[string]]()
		s.Len() // allocates the state now, as that orders its maker before every other user
		return locktest.Wait{
			Value: locktest.At(s), Release: func() { s.Resize(1) },
			Call: func(ctx context.Context) error {
				return s.Do(ctx, theKey, 1, func() error { return nil })
			},
		}
	})
}
