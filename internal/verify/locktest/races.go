//go:build !model

package locktest

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/internal/sys/race"
)

// Racy is a variable that a scenario of [Races] accesses without synchronization.
type Racy struct{ value int }

// Write writes it.
//
//go:noinline
func (r *Racy) Write() { r.value = 1 }

// Read reads it.
//
//go:noinline
func (r *Racy) Read() int { return r.value }

// Race is a program that has one data race, on the given variable.
type Race func(*testing.T, *Racy)

// Races requires that the race detector reports the race in each scenario, and nothing else. It
// needs -race. A report fails the whole process, so the scenarios run in a child process. The
// child runs the same test, and so reaches this same call.
func Races(t *testing.T, scenarios map[string]Race) {
	t.Helper()
	const childVariable = "PROBEREN_RACE_CHILD"
	if !race.Enabled {
		t.Fatal("Races needs the race detector")
	}
	if os.Getenv(childVariable) != "" {
		for name, scenario := range scenarios {
			t.Run(name, func(t *testing.T) { scenario(t, new(Racy)) })
		}
		return
	}
	only := "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.timeout=2m", "-test.run="+only)
	child.Env = append(os.Environ(), childVariable+"=1", "GORACE=atexit_sleep_ms=0 suppress_equal_stacks=0")
	output, err := child.CombinedOutput()
	assert.IsType(t, new(exec.ExitError), err)
	for name := range scenarios {
		_, log, _ := strings.Cut(string(output), "=== RUN   "+t.Name()+"/"+name+"\n")
		log, _, _ = strings.Cut(log, "=== RUN")
		expected := strings.Count(log, "DATA RACE") == 1 && strings.Count(log, "locktest.(*Racy).") == 2
		assert.True(t, expected && !strings.Contains(log, "Error Trace"), "%s: want its race and nothing else, got:\n%s", name, log)
	}
}
