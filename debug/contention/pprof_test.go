//go:build !model

package contention_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/debug/contention"
	"github.com/proberen/proberen/internal/verify/locktest"
)

// pprofPath caches the program that "go tool pprof" runs, which is much quicker to start directly.
var pprofPath string

func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	locktest.StartsProcess(t)
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Env = append(os.Environ(), "GOARCH=", "GOFLAGS=")
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}

func pprof(t *testing.T, args ...string) string {
	t.Helper()
	if pprofPath == "" {
		pprofPath = strings.TrimSpace(run(t, "go", "tool", "-n", "pprof"))
	}
	return run(t, pprofPath, args...)
}

func write(t *testing.T) (path string) {
	t.Helper()
	var profile bytes.Buffer
	require.NoError(t, contention.WriteProfile(&profile))
	path = filepath.Join(t.TempDir(), "profile")
	require.NoError(t, os.WriteFile(path, profile.Bytes(), 0o600))
	return path
}

// A change is the profile before and after a program.
type change struct {
	t             *testing.T
	before, after string
}

// profile runs program in a bubble, whose clock makes every wait exact.
func profile(t *testing.T, fraction int, program func(*testing.T)) change {
	t.Helper()
	before := write(t)
	defer contention.SetFraction(contention.SetFraction(fraction))
	synctest.Test(t, program)
	return change{t, before, write(t)}
}

// top returns pprof's table of "delay" or "contentions", by function, callees included.
func (c change) top(value string, flags ...string) table {
	c.t.Helper()
	flags = append(flags, "-top", "-cum", "-nodefraction=0", "-unit=ns", "-sample_index="+value, "-base", c.before, c.after)
	return table(pprof(c.t, flags...))
}

type table string

func (t table) total() float64 { return t.find(`of (\d+)\w* total`) }

// under returns the value of a function of this test package, including what it calls.
func (t table) under(function string) float64 {
	return t.find(`(?m) (\d+)\w* +[\d.]+% +\S+_test\.` + function + `$`)
}

func (t table) find(pattern string) (n float64) {
	if match := regexp.MustCompile(pattern).FindStringSubmatch(string(t)); match != nil {
		n, _ = strconv.ParseFloat(match[1], 64)
	}
	return n
}
