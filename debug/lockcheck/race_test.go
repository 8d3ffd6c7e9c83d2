//go:build lockcheck && race && !model

package lockcheck_test

import (
	"io"
	"os"
	"os/exec"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/internal/sys/race"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
)

// unordered is elsewhere, but the detector does not see that f has ended.
func unordered(f func()) {
	done := make(chan struct{})
	go func() {
		f()
		race.Disable()
		done <- struct{}{}
	}()
	race.Disable()
	<-done
	race.Enable()
}

// useTheChecker shares one read lock with other callers, which orders none of them.
func useTheChecker(common *rwlock.ReaderPriority) {
	a, b := new(account), new(monitor.Mutex)
	under(func() { lockcheck.AssertHeld(a); lockcheck.Disown(b) }, common.RLocker(), a, b)
	nest(common.RLocker(), a)
}

func TestNoRaceIsHidden(t *testing.T) {
	const child = "LOCKCHECK_TEST_RACE"
	if os.Getenv(child) == "" {
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), child+"=1", "GORACE=atexit_sleep_ms=0")
		output, _ := cmd.CombinedOutput()
		assert.Regexp(t, `DATA RACE\nWrite at .*\n.*`+t.Name(), string(output))
		return
	}
	var common rwlock.ReaderPriority
	unprotected := new(int)
	unordered(func() { *unprotected = 1; useTheChecker(&common) })
	useTheChecker(&common)
	*unprotected = 2
}

// The detector would report any access to the checker's memory that it watched, because to it
// each step is concurrent with those whose work it finds there.
func TestNoRaceIsInvented(t *testing.T) {
	var common rwlock.ReaderPriority
	ring := make([]rwlock.PhaseFair, 100) // enough for the tables to grow
	found := reports(func() {
		for i := range ring {
			unordered(func() {
				useTheChecker(&common)
				ring[i].RLock()
				nest(ring[(i+1)%len(ring)].RLocker())
			})
		}
		unordered(func() { assert.NoError(t, lockcheck.Dump(io.Discard)) })
		unordered(func() { lockcheck.AssertHeld(&ring[0]) })
		for i := range ring {
			unordered(ring[i].RUnlock)
		}
		unordered(runtime.GC)
	})
	assert.Len(t, found, 2)
}
