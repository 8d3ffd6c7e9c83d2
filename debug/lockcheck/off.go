//go:build !lockcheck || model

package lockcheck

import (
	"io"
	"sync"
)

func assertHeld(sync.Locker)                 {}
func disown(sync.Locker)                     {}
func dump(io.Writer) error                   { return nil }
func setHandler(func(*Report)) func(*Report) { return nil }
