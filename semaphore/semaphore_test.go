package semaphore

import (
	"cmp"
	"context"
	"errors"
	"math"
	"testing"

	"go.uber.org/goleak"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// signaller is what Counting, Binary and FromBinary have in common.
type signaller interface {
	Wait()
	WaitContext(ctx context.Context) error
	TryWait() bool
	Signal()
	// idleAt reports whether the semaphore is at value, with no trace of a waiter.
	idleAt(value int) bool
	memory() locktest.Memory
}

// signallers has a constructor for each kind of signaller. value must be 0 or 1.
var signallers = map[string]func(value int) signaller{
	"Counting":   func(value int) signaller { return NewCounting(value) },
	"Binary":     func(value int) signaller { return NewBinary(value == 1) },
	"FromBinary": func(value int) signaller { return NewFromBinary(value) },
}

// forEach runs test on the named kinds of signaller.
func forEach(t *testing.T, names []string, test func(t *testing.T, at func(value int) signaller)) {
	t.Helper()
	for _, name := range names {
		t.Run(name, func(t *testing.T) { test(t, signallers[name]) })
	}
}

var (
	everyKind    = []string{"Counting", "Binary", "FromBinary"}
	countingKind = []string{"Counting", "FromBinary"}
)

func (p *permits) idleAt(value int) bool {
	return p.state.Load() == uint64(value) && p.queue.Empty()
}

func (s *Counting) idleAt(value int) bool { return s.permits.idleAt(value) }
func (s *Binary) idleAt(value int) bool   { return s.permits.idleAt(value) }
func (s *FromBinary) idleAt(value int) bool {
	return s.count == value && s.turn.idleAt(1) && s.mutex.idleAt(1) && s.delay.idleAt(0)
}

func (s *Counting) memory() locktest.Memory   { return locktest.At(s) }
func (s *Binary) memory() locktest.Memory     { return locktest.At(s) }
func (s *FromBinary) memory() locktest.Memory { return locktest.At(s) }

// idle reports whether nothing is held or awaited, and the fast path is open if it can be.
func (s *Weighted) idle() bool {
	stats := s.Stats()
	return stats.Held == 0 && stats.Waiters == 0 && s.slow.fitting.Empty() && s.slow.oversize.Empty() &&
		(s.state.Load() == unpacked) == (s.slow.closed || stats.Size > maxPacked)
}

type signallerLock struct{ signaller }

func (l signallerLock) Lock()                                 { l.Wait() }
func (l signallerLock) LockContext(ctx context.Context) error { return l.WaitContext(ctx) }
func (l signallerLock) TryLock() bool                         { return l.TryWait() }
func (l signallerLock) Unlock()                               { l.Signal() }

func TestAsLock(t *testing.T) {
	forEach(t, everyKind, func(t *testing.T, at func(int) signaller) {
		locktest.Run(t, locktest.Subject{Parks: true, FIFO: true, NeverYields: true, New: func(int) locktest.Lock {
			s := at(1)
			return locktest.Lock{Methods: locktest.IgnoringIDs(signallerLock{s}), Idle: func() bool { return s.idleAt(1) }}
		}})
	})
}

// When a semaphore is used for signalling, the goroutine that releases it has not acquired it
// first.
func TestAsSignal(t *testing.T) {
	forEach(t, everyKind, func(t *testing.T, at func(int) signaller) {
		locktest.RunWait(t, func() locktest.Wait {
			s := at(0)
			return locktest.Wait{
				Value:   s.memory(),
				Call:    func(ctx context.Context) error { return locktest.Either(ctx, s.Wait, s.WaitContext) },
				Release: s.Signal,
				Try:     s.TryWait,
			}
		})
	})
}

// A Resize or a Close also ends a wait, after which the semaphore may be destroyed.
func TestWeightedWaitsForAChange(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*Weighted)
		want   error
	}{
		"Resize": {func(s *Weighted) { s.Resize(1) }, nil},
		"Close":  {(*Weighted).Close, ErrClosed},
	} {
		t.Run(name, func(t *testing.T) {
			locktest.RunWait(t, func() locktest.Wait {
				s := NewWeighted(0)
				return locktest.Wait{
					Value: locktest.At(s),
					Call: func(ctx context.Context) error {
						if err := s.Acquire(ctx, 1); !errors.Is(err, c.want) {
							return cmp.Or(err, errors.New("an Acquire succeeded after Close"))
						}
						return nil
					},
					Release: func() { c.change(s) },
				}
			})
		})
	}
}

// weightedLock uses a Weighted as a mutex, by always taking its whole size.
type weightedLock struct {
	*Weighted

	size int64
}

func (l weightedLock) Lock()                                 { _ = l.LockContext(context.Background()) }
func (l weightedLock) LockContext(ctx context.Context) error { return l.Acquire(ctx, l.size) }
func (l weightedLock) TryLock() bool                         { return l.TryAcquire(l.size) }
func (l weightedLock) Unlock()                               { l.Release(l.size) }

func TestWeightedAsLock(t *testing.T) {
	for name, size := range map[string]int64{"packed": maxPacked, "wide": math.MaxInt64} {
		t.Run(name, func(t *testing.T) {
			locktest.Run(t, locktest.Subject{Package: "semaphore", Parks: true, FIFO: true, New: func(int) locktest.Lock {
				s := locktest.Embedded[Weighted]()
				s.Resize(size)
				return locktest.Lock{Methods: locktest.IgnoringIDs(weightedLock{s, size}), Idle: s.idle}
			}})
		})
	}
}
