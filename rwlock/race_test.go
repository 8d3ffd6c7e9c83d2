//go:build race && !model

package rwlock

import (
	"os"
	"os/exec"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// A report fails the process that it is made in, so the race is run in a child.
func TestWriteUnderAReadLockIsReported(t *testing.T) {
	const child = "PROBEREN_RACE_CHILD"
	forEach(t, func(t *testing.T, k kind) {
		if os.Getenv(child) != "" {
			writeUnderReadLocks(t, k.make())
			return
		}
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), child+"=1", "GORACE=atexit_sleep_ms=0")
		output, err := cmd.CombinedOutput()
		assert.Error(t, err)
		assert.Regexp(t, `(?s)DATA RACE.*writeUnderReadLocks`, string(output))
	})
}

// The readers come an hour apart, so the second would be ordered after the first if
// the detector could see the lock's own atomics.
func writeUnderReadLocks(t *testing.T, m rwLock) {
	t.Helper()
	m.Lock()
	m.Unlock() // a Sharded sets itself up on first use
	synctest.Test(t, func(*testing.T) {
		shared := 0
		locktest.Together(2, func(id int) {
			time.Sleep(time.Duration(1+id) * time.Hour)
			m.RLock()
			shared++
			m.RUnlock()
			time.Sleep(2 * time.Hour)
		})
	})
}
