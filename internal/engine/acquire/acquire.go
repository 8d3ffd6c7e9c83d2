// Package acquire is the frame of every call that takes a lock or a permit: what it tells the
// hooks, and when it looks at its context. A type brings only its algorithm.
package acquire

import (
	"context"

	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/machine"
)

// Try is a call that does not wait.
func Try(lock hook.Key, mode hook.Mode, try func() bool) bool {
	lock.Trying(mode)
	ok := try()
	lock.Acquired(mode, ok)
	return ok
}

// Wait is a call that may wait: [Take], between the hooks.
func Wait(ctx context.Context, lock hook.Key, mode hook.Mode, take func(context.Context) error, giveBack func()) error {
	if !hook.On { // so that Wait inlines
		return Take(ctx, take, giveBack)
	}
	lock.Acquiring(mode)
	err := Take(ctx, take, giveBack)
	lock.Acquired(mode, err == nil)
	return err
}

// Take calls take unless ctx has ended. On error the caller has nothing.
//
// A context that ended just before the release that let the caller in must still fail the
// call, so Take looks again afterwards. giveBack undoes take, and must not stand aside.
func Take(ctx context.Context, take func(context.Context) error, giveBack func()) error {
	if err := machine.Err(ctx); err != nil {
		return err
	}
	if err := take(ctx); err != nil {
		return err
	}
	err := machine.Err(ctx)
	if err != nil {
		giveBack()
	}
	return err
}
