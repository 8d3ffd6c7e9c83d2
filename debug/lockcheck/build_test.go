//go:build lockcheck && !model

package lockcheck_test

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/sys/race"
	"github.com/proberen/proberen/internal/verify/locktest"
)

// This file tests the programs in testdata, which need builds of their own.

// runGo runs the go command, which must succeed, and returns its output.
func runGo(t *testing.T, args ...string) string {
	t.Helper()
	locktest.StartsProcess(t)
	output, err := exec.CommandContext(t.Context(), "go", args...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}

func TestStacksStartInTheUsersLineWhenOursAreInlined(t *testing.T) {
	output := runGo(t, "run", "-tags", "lockcheck", "./testdata/inlined")
	assert.Equal(t, []string{"main.go:16", "main.go:19"}, regexp.MustCompile(`\w+\.go:\d+`).FindAllString(output, -1), output)
}

func TestClassesSayWhenTheyHaveNoSource(t *testing.T) {
	const notice = "lockcheck: classes go by call sites"
	output := runGo(t, "run", "-tags", "lockcheck", "./testdata/nosource")
	assert.Equal(t, 1, strings.Count(output, notice), output)
	assert.Contains(t, output, "missing.go")
	assert.Contains(t, output, "lock 1 is any lock that is locked at missing.go:")
}

func TestTheRaceDetectorSeesAKeyedMutexInAPlugin(t *testing.T) {
	if !race.Enabled || runtime.GOOS != "linux" {
		t.Skip("needs the race detector, cgo and plugins")
	}
	plugin := filepath.Join(t.TempDir(), "plugin.so")
	runGo(t, "build", "-race", "-buildmode=plugin", "-o", plugin, "./testdata/plugin")
	assert.Equal(t, "400\n", runGo(t, "run", "-race", "./testdata/host", plugin))
}
