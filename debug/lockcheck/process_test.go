//go:build lockcheck && !model

package lockcheck_test

import (
	"context"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/internal/verify/locktest"
)

const childVariable = "LOCKCHECK_TEST_CHILD"

// inChild runs the calling test again in a new process, in which it calls main and exits. It
// returns that process's output and exit status. A test may call it only once.
func inChild(t *testing.T, main func(), flags ...string) (output string, status int) {
	t.Helper()
	if os.Getenv(childVariable) != "" {
		main()
		os.Exit(0)
	}
	locktest.StartsProcess(t)
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
	cmd := exec.CommandContext(ctx, os.Args[0], append(flags, "-test.v", "-test.run="+pattern)...)
	cmd.Env = append(os.Environ(), childVariable+"=1", "GORACE=atexit_sleep_ms=0")
	out, _ := cmd.CombinedOutput()
	require.NoError(t, ctx.Err(), "it hung:\n%s", out)
	return string(out), cmd.ProcessState.ExitCode()
}

// suite stands in for a *testing.M.
type suite func() int

func (s suite) Run() int { return s() }

// underVerifyTestMain is inChild for a body that runs as a package's tests would.
func underVerifyTestMain(t *testing.T, body func(), flags ...string) (output string, status int) {
	t.Helper()
	return inChild(t, func() {
		lockcheck.VerifyTestMain(suite(func() int {
			if body(); t.Failed() {
				return 2
			}
			return 0
		}))
	}, flags...)
}
