// Package wrong has tests that fail under the command, for the sake of their reports. A comment
// at the end of a line is a name by which the command's tests refer to that line.
package wrong

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestSteps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var stopped atomic.Bool
		work, quit := make(chan int, 1), make(chan int)
		work <- 1      // send
		go close(quit) // close
		select {       // select
		case <-work:
		case <-quit:
			stopped.Store(true)
		}
		if stopped.Load() { // load
			t.Error("work was dropped")
		}
	})
}

func TestDeadlock(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		var mu sync.Mutex
		done := make(chan int)
		mu.Lock()
		go func() {
			mu.Lock() // blocked
			close(done)
		}()
		<-done
	})
}

func TestPanicInAGoroutine(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		var closed atomic.Bool
		done := make(chan int)
		for range 2 {
			go func() {
				if !closed.Load() {
					closed.Store(true)
					close(done)
				}
			}()
		}
	})
}

func TestSecondBubble(t *testing.T) {
	synctest.Test(t, func(*testing.T) { go func() {}() })
	synctest.Test(t, func(t *testing.T) {
		var started atomic.Bool
		go started.Store(true)
		if started.Load() {
			t.Error("started early")
		}
	})
}

func TestUseAfterPut(t *testing.T) {
	buffers := sync.Pool{New: func() any { return new(int) }}
	synctest.Test(t, func(t *testing.T) {
		for id := range 2 {
			go func() {
				buffer := buffers.Get().(*int)
				*buffer = id
				if buffers.Put(buffer); *buffer != id {
					t.Error("the buffer was overwritten")
				}
			}()
		}
	})
}

// This fails only with -delays.
func TestDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if ctx.Err() == nil && ctx.Err() != nil {
			t.Error("the deadline passed between two looks")
		}
	})
}

// This passes with -allow-leaks.
func TestJanitor(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		go func() {
			for range time.Tick(time.Minute) {
			}
		}()
	})
}
