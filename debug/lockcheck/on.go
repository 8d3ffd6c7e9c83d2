//go:build lockcheck && !model

package lockcheck

import (
	"io"
	"sync"
	"sync/atomic"

	"github.com/proberen/proberen/internal/debug/lockorder"
	"github.com/proberen/proberen/internal/hook"
)

var handler atomic.Pointer[func(*Report)]

var kinds = [...]Kind{lockorder.Order: Order, lockorder.Reentry: Reentry, lockorder.NotHeld: NotHeld}

func init() {
	handle := func(found *lockorder.Report) {
		r := &Report{Kind: kinds[found.Kind], Stacks: found.Stacks, text: found.Text}
		f := handler.Load()
		if f == nil || *f == nil {
			panic(r)
		}
		(*f)(r)
	}
	lockorder.Handler.Store(&handle)
}

func assertHeld(l sync.Locker) {
	if lock, mode, ok := hook.Checked(l); ok {
		lock.AssertHeld(mode)
	}
}

func disown(l sync.Locker) {
	if lock, _, ok := hook.Checked(l); ok {
		lock.Disown()
	}
}

func dump(w io.Writer) error { return lockorder.Dump(w) }

func setHandler(f func(*Report)) func(*Report) {
	if previous := handler.Swap(&f); previous != nil {
		return *previous
	}
	return nil
}
