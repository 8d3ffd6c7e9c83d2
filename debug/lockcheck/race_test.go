//go:build lockcheck && race && !model

package lockcheck_test

import (
	"io"
	"os"
	"os/exec"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/internal/race"
	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
)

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
	var unseen sync.WaitGroup
	unprotected := new(int)
	unseen.Add(1)
	go func() {
		*unprotected = 1
		useTheChecker(&common)
		race.Disable()
		unseen.Done()
	}()
	race.Disable()
	unseen.Wait()
	race.Enable()
	useTheChecker(&common)
	*unprotected = 2
}

// Nothing that the detector sees orders these goroutines, so it would report any access to the
// checker's memory that it watched.
func TestNoRaceIsInvented(t *testing.T) {
	var common rwlock.ReaderPriority
	ring := make([]rwlock.PhaseFair, 8)
	found := reports(func() {
		locktest.Together(len(ring), func(id int) {
			for range 100 {
				useTheChecker(&common)
			}
			under(func() {
				assert.NoError(t, lockcheck.Dump(io.Discard))
				lockcheck.AssertHeld(&ring[id])
			}, ring[id].RLocker(), ring[(id+1)%len(ring)].RLocker())
		})
	})
	assert.Len(t, found, len(ring)+1)
}
