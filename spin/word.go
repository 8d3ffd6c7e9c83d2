package spin

import (
	"context"

	"github.com/proberen/proberen/internal/atomic"
	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/machine"
)

// word is what TAS and Mutex share. They differ in how they wait.
type word struct {
	hook hook.Lock
	held atomic.Uint32
}

// lock calls try until it succeeds or ctx ends, and wait in between.
func (w *word) lock(ctx context.Context, try func() bool, wait func()) error {
	w.hook.Acquiring(hook.Exclusive)
	err := machine.Err(ctx)
	for err == nil {
		taken := try()
		if !taken {
			wait()
			hook.Spinning(ctx)
		}
		// The context may also have ended just before the release that let us in.
		if err = machine.Err(ctx); taken {
			if err != nil {
				w.held.Store(0)
			}
			break
		}
	}
	w.hook.Acquired(hook.Exclusive, err == nil)
	return err
}

func (w *word) tryLock(try func() bool) bool {
	w.hook.Trying(hook.Exclusive)
	ok := try()
	w.hook.Acquired(hook.Exclusive, ok)
	return ok
}

func (w *word) unlock(misuse string) {
	w.hook.Releasing(hook.Exclusive)
	if !w.held.CompareAndSwap(1, 0) {
		panic(misuse)
	}
	hook.Released()
}

func (w *word) testAndSet() bool { return w.held.Swap(1) == 0 }

func (w *word) testAndTestAndSet() bool { return w.held.Load() == 0 && w.held.Swap(1) == 0 }
