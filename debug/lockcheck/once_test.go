//go:build lockcheck && !model

package lockcheck_test

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/monitor"
)

// attempt calls f as an attempt of once, which fails.
func attempt(once *monitor.Once[int], f func()) {
	_, _ = once.Do(context.Background(), func(context.Context) (int, error) {
		f()
		return 0, errors.ErrUnsupported
	})
}

func TestAOnceThatCallsItself(t *testing.T) {
	var once monitor.Once[int]
	text := panics(t, lockcheck.Reentry, func() { attempt(&once, func() { attempt(&once, func() {}) }) })
	assert.Contains(t, text, "calls Do on the same Once")
	silent(t, func() { attempt(&once, func() {}) })
}

func TestAOnceInACycleWithALock(t *testing.T) {
	forEach(t, exclusive, func(t *testing.T, fresh func() sync.Locker) {
		var once monitor.Once[int]
		l := fresh()
		attempt(&once, func() { nest(l) })
		under(func() {
			assert.Contains(t, panics(t, lockcheck.Order, func() { attempt(&once, func() {}) }), "lock 1 (a Once)")
		}, l)
	})
}

func TestDumpShowsAOnceWhileItAttempts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var once monitor.Once[int]
		attempt(&once, func() {
			go attempt(&once, func() {})
			synctest.Wait()
			assert.Regexp(t, `Once \d+\nheld by .*\n.*attempt(?s:.*)awaited by .*\n.*attempt`, dump(t))
		})
		synctest.Wait()
		assert.NotContains(t, dump(t), t.Name())
	})
}
