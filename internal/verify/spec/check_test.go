package spec

import (
	"context"
	"fmt"
	"regexp"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/verify/model"
)

// unfairLock gives mutual exclusion and can be cancelled, but serves its waiters in any order.
type unfairLock struct{ held bool }

func (m *unfairLock) Lock() { _ = m.LockContext(context.Background()) }

func (m *unfairLock) LockContext(ctx context.Context) error {
	ended := func() bool {
		c, ok := ctx.(*model.Context)
		return ok && c.Ended()
	}
	if m.held && !ended() {
		model.Sleep("park", func() bool { return !m.held || ended() })
	}
	if ended() {
		return context.Canceled
	}
	m.held = true
	return nil
}

func (m *unfairLock) TryLock() (taken bool) {
	taken, m.held = !m.held, true
	return taken
}

func (m *unfairLock) Unlock() { m.held = false }

// fatalRecorder keeps the message that would have failed a test.
type fatalRecorder struct {
	testing.TB
	message string
}

func (r *fatalRecorder) Fatalf(format string, args ...any) {
	r.message = fmt.Sprintf(format, args...)
	runtime.Goexit()
}

func checkUnfairLock(t *testing.T) (message string) {
	recorder := &fatalRecorder{TB: t}
	var check sync.WaitGroup
	check.Go(func() {
		Check(recorder, "spec", 200, MutexPrograms(func() Mutex { return new(unfairLock) }, 0, false))
	})
	check.Wait()
	return recorder.message
}

func TestAFailureIsExplainedAndReplays(t *testing.T) {
	message := checkUnfairLock(t)
	assert.Regexp(t, `(?s)does not allow event \d+: . returns.*Program \d+:.*History:.* parks\n.*Steps:`, message)

	replay := regexp.MustCompile(replayVariable + `=(\S+)`).FindStringSubmatch(message)
	require.NotNil(t, replay)
	t.Setenv(replayVariable, replay[1])
	assert.Equal(t, message, checkUnfairLock(t))
}
