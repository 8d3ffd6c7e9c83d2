package interleave_test

import (
	"context"
	"os"
	"os/exec"
	"regexp"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/debug/interleave"
	"github.com/proberen/proberen/internal/debug/schedule"
	"github.com/proberen/proberen/internal/verify/locktest"
)

const childVariable = "INTERLEAVE_TEST_CHILD"

// A child is a part of a test that runs in a process of its own, where it may fail.
type child struct {
	t     *testing.T
	name  string
	flags []string // more flags for its test binary
}

// inChild declares a child. In the child's own process, which runs the same test, inChild calls
// body and then ends the test. So a test must declare all its children before it starts any.
func inChild(t *testing.T, name string, body func()) child {
	if os.Getenv(childVariable) == name {
		body()
		t.SkipNow()
	}
	return child{t: t, name: name}
}

// exploring declares a child that passes f to Test.
func exploring(t *testing.T, f func(*testing.T), opts ...interleave.Option) child {
	return inChild(t, "explore", func() { interleave.Test(t, f, opts...) })
}

// fails runs the child with more environment variables, requires it to fail, and returns its output.
func (c child) fails(env ...string) string {
	c.t.Helper()
	output, passed := c.run(env)
	require.False(c.t, passed, output)
	return output
}

// passes is like fails, but requires the child to pass.
func (c child) passes(env ...string) string {
	c.t.Helper()
	output, passed := c.run(env)
	require.True(c.t, passed, output)
	return output
}

func (c child) run(env []string) (output string, passed bool) {
	c.t.Helper()
	locktest.StartsProcess(c.t)
	ctx, cancel := context.WithTimeout(c.t.Context(), 3*time.Minute)
	defer cancel()
	pattern := regexp.MustCompile(`'(.*)'`).FindStringSubmatch(schedule.RunFlag(c.t.Name()))[1]
	cmd := exec.CommandContext(ctx, os.Args[0], append(c.flags, "-test.v", "-test.run", pattern)...)
	cmd.Env = append(append(os.Environ(), childVariable+"="+c.name, "GORACE=atexit_sleep_ms=0"), env...)
	text, err := cmd.CombinedOutput()
	require.NoError(c.t, ctx.Err(), "the child hangs:\n%s", text)
	if err != nil {
		require.ErrorAs(c.t, err, new(*exec.ExitError))
	}
	return string(text), err == nil
}

// replayIn returns the first setting of INTERLEAVE_REPLAY in a child's output.
func replayIn(t *testing.T, output string) string {
	t.Helper()
	setting := regexp.MustCompile(`INTERLEAVE_REPLAY=\S+`).FindString(output)
	require.NotEmpty(t, setting, output)
	return setting
}

// together runs each function on a goroutine of its own, and waits for all.
func together(fs ...func()) {
	var wg sync.WaitGroup
	for _, f := range fs {
		wg.Go(f)
	}
	wg.Wait()
}

// holding calls f with l locked.
func holding(l sync.Locker, f func()) {
	l.Lock()
	defer l.Unlock()
	f()
}
