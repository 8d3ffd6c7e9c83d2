package monitor

import (
	"context"
	"unsafe"
)

// Monitor is a value that can be reached only under its lock.
//
// Whoever leaves hands the monitor straight to the oldest waiter that can use it:
// a Do, or a When whose predicate holds. So nobody who could go on is ever passed,
// counting from when it joined the queue; before that, a caller may spin
// briefly. A cancelled call runs nothing and holds nobody up.
//
// The functions given to a Monitor must not call its Do or When, which would wait
// for themselves, nor keep the pointer that they are given. Pick [Mutex] if there
// is nothing to wait for but the lock: without the strict order it is faster.
//
// In the terms of the Go memory model, each exit from the monitor is synchronized
// before the next entry. The zero value guards a zero T. A Monitor must not be
// copied after first use.
type Monitor[T any] struct {
	lock  monitorLock
	value T
}

// New returns a monitor that guards value.
func New[T any](value T) *Monitor[T] { return &Monitor[T]{value: value} }

// Do calls f with the value, under the lock. A panic in f releases the monitor.
func (m *Monitor[T]) Do(f func(*T)) { _ = m.DoContext(context.Background(), f) }

// DoContext is Do, but returns ctx.Err() without calling f if ctx ends first.
func (m *Monitor[T]) DoContext(ctx context.Context, f func(*T)) error {
	checkFunc(f == nil)
	if err := m.lock.lock(ctx, nil, m.address()); err != nil {
		return err
	}
	defer m.lock.unlock(m.address())
	f(&m.value)
	return nil
}

// When waits until ready is true of the value, and then calls f, all under the
// lock (Brinch Hansen's conditional critical region). It returns ctx.Err() without
// calling f if ctx ends first.
//
// Nobody has to signal: whoever leaves the monitor tests the waiters' predicates,
// oldest first, so leaving takes time in proportion to the waiters. ready thus
// runs on other goroutines, any number of times. It should be quick, must not
// change the value, and must depend on nothing else that changes. A panic in ready
// comes out of this When; runtime.Goexit ends both this goroutine and the one that
// was running ready. Once When has returned, ready is not running and never runs
// again.
func (m *Monitor[T]) When(ctx context.Context, ready func(*T) bool, f func(*T)) error {
	checkFunc(ready == nil || f == nil)
	if err := m.lock.lock(ctx, predicateOf[T](ready), m.address()); err != nil {
		return err
	}
	defer m.lock.unlock(m.address())
	f(&m.value)
	return nil
}

// NewCond returns a condition variable to wait on inside the f of Do or When.
// Waiting on it leaves the monitor, so waiters in When get their turn, and enters
// it again before returning.
func (m *Monitor[T]) NewCond() *Cond { return NewCond((*condLocker[T])(m)) }

func (m *Monitor[T]) address() unsafe.Pointer { return unsafe.Pointer(&m.value) }

// condLocker is a Monitor as the Locker of its conditions.
type condLocker[T any] Monitor[T]

func (l *condLocker[T]) Lock() { _ = l.lock.lock(context.Background(), nil, nil) }

func (l *condLocker[T]) Unlock() {
	if l.lock.state.Get()&locked == 0 {
		panic(outsideMessage)
	}
	// If a predicate ends this goroutine, the lock has passed on, and the Do or
	// When that is unwinding must have it again in order to unlock it.
	unlocked := false
	defer func() {
		if !unlocked {
			l.Lock()
		}
	}()
	l.lock.release(unsafe.Pointer(&l.value), false)
	unlocked = true
}

// A predicate is a func(*T) bool with T erased, because one pool of waiters serves
// monitors of every type. A closure would do, but would cost an allocation.
type predicate interface {
	holds(value unsafe.Pointer) bool
}

type predicateOf[T any] func(*T) bool

func (p predicateOf[T]) holds(value unsafe.Pointer) bool { return p((*T)(value)) }

func checkFunc(missing bool) {
	if missing {
		panic("monitor: nil function")
	}
}
