//go:build !race && !lockcheck && !model

// The tests that run the command are in the default build only. They build what they run, so the
// flags with which they were built themselves make no difference.

package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/verify/locktest"
)

// A userModule is a module outside the checkout that has this one as a tool. Its path is "bank",
// which has no dot, as in the standard library.
type userModule struct {
	t   *testing.T
	dir string
	env []string
}

// newModule returns a module with copies of the named directories of testdata as its packages.
func newModule(t *testing.T, packages ...string) userModule {
	t.Helper()
	locktest.StartsProcess(t)
	m := userModule{t: t, dir: t.TempDir()}
	checkout, err := filepath.Abs("../../..")
	require.NoError(t, err)
	require.NoError(t, dependOnSources(checkout))

	// Starting from the checkout's own requirements means that nothing has to be downloaded.
	goMod := strings.Replace(readFile(t, filepath.Join(checkout, "go.mod")), "module "+module, "module bank", 1)
	m.write("go.mod", fmt.Sprintf("%s\nrequire %[2]s v0.0.0\nreplace %[2]s => %[3]q\ntool %[2]s/debug/cmd/proberen\n", goMod, module, checkout))
	m.write("go.sum", readFile(t, filepath.Join(checkout, "go.sum")))
	for _, name := range packages {
		require.NoError(t, os.CopyFS(filepath.Join(m.dir, name), os.DirFS(filepath.Join("testdata", name))))
	}
	return m
}

// dependOnSources looks at every file of the checkout. The tests build much that they do not import,
// and go test reuses a result unless a file that the test imported or looked at has changed.
func dependOnSources(checkout string) error {
	return filepath.Walk(checkout, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.IsDir() && path != checkout && strings.HasPrefix(info.Name(), ".") {
			return filepath.SkipDir
		}
		return err
	})
}

func readFile(t *testing.T, name string) string {
	t.Helper()
	contents, err := os.ReadFile(name)
	require.NoError(t, err)
	return string(contents)
}

// write returns the absolute path of the file that it writes.
func (m userModule) write(name, contents string) string {
	m.t.Helper()
	name = filepath.Join(m.dir, name)
	require.NoError(m.t, os.MkdirAll(filepath.Dir(name), 0o777))
	require.NoError(m.t, os.WriteFile(name, []byte(contents), 0o666))
	return name
}

func (m userModule) with(env ...string) userModule {
	m.env = env
	return m
}

func (m userModule) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = m.dir, append(os.Environ(), m.env...)
	return cmd
}

// run returns the output of a program, which must exit with the given status.
func (m userModule) run(status int, name string, args ...string) string {
	m.t.Helper()
	cmd := m.command(name, args...)
	output, err := cmd.CombinedOutput()
	if !errors.As(err, new(*exec.ExitError)) {
		require.NoError(m.t, err)
	}
	require.Equal(m.t, status, cmd.ProcessState.ExitCode(), "%s\n%s", cmd, output)
	return string(output)
}

func (m userModule) test(status int, args ...string) string {
	m.t.Helper()
	return m.run(status, "go", append([]string{"tool", "proberen", "test"}, args...)...)
}

func (m userModule) passes(args ...string) string {
	m.t.Helper()
	return m.test(0, args...)
}

func (m userModule) fails(args ...string) string {
	m.t.Helper()
	return m.test(1, args...)
}

// compile returns the path of a package's test binary.
func (m userModule) compile(args ...string) string {
	m.t.Helper()
	binary := filepath.Join(m.t.TempDir(), "test.exe")
	m.passes(append([]string{"-c", "-o", binary}, args...)...)
	return binary
}

var replayCommand = regexp.MustCompile(`To replay: ((INTERLEAVE_REPLAY=\S+) .*)`)

// replay runs the replay command in a report, as a user would.
func (m userModule) replay(report string) string {
	m.t.Helper()
	if _, err := exec.LookPath("sh"); err != nil {
		m.t.Skip("a replay command needs a POSIX shell")
	}
	match := replayCommand.FindStringSubmatch(report)
	require.NotNil(m.t, match, report)
	return m.run(1, "sh", "-c", match[1])
}
