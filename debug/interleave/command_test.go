package interleave_test

import (
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/hook"
	"github.com/proberen/proberen/internal/sys/race"
	"github.com/proberen/proberen/internal/verify/locktest"
)

// failsInShell runs a command line at the module's root, and returns its output.
func failsInShell(t *testing.T, command string) string {
	t.Helper()
	locktest.StartsProcess(t)
	if runtime.GOOS == "windows" {
		t.Skip("replay commands are written for a POSIX shell")
	}
	cmd := exec.CommandContext(t.Context(), "sh", "-c", command)
	cmd.Dir = "../.."
	output, err := cmd.CombinedOutput()
	require.ErrorAs(t, err, new(*exec.ExitError), "%s\n%s", command, output)
	return string(output)
}

// goTestReplayed returns a command that runs a test in testdata/replayed, with this binary's flags.
func goTestReplayed(test string) string {
	flags := "-tags replayed"
	if hook.Checking {
		flags += ",lockcheck"
	}
	if race.Enabled {
		flags += " -race"
	}
	return "go test -vet=off " + flags + " -run " + test + " ./debug/interleave/testdata/replayed"
}

// commandIn returns the rest of the first line that has a replay command, as a user would copy it.
func commandIn(t *testing.T, output string) string {
	t.Helper()
	command := regexp.MustCompile(`INTERLEAVE_REPLAY=.*`).FindString(output)
	require.NotEmpty(t, command, output)
	return command
}

func TestTheCommandInAReportWorksInAShell(t *testing.T) {
	command := commandIn(t, failsInShell(t, goTestReplayed("TestReport")))
	assert.Equal(t, race.Enabled, strings.Contains(command, " -race "), command)
	assert.Contains(t, failsInShell(t, command), "interleave: the replay failed\n")
}

func TestTheCommandInATracebackWorksInAShell(t *testing.T) {
	command := commandIn(t, failsInShell(t, goTestReplayed("TestCrash")))
	assert.Contains(t, failsInShell(t, command), "panic: an update was lost")
}

func TestAReplayThatRunsNothingFails(t *testing.T) {
	c := inChild(t, "nothing", func() {})
	c.passes()
	assert.Contains(t, c.fails("INTERLEAVE_REPLAY=0.1.0"), "INTERLEAVE_REPLAY is set, but nothing was replayed")
}
