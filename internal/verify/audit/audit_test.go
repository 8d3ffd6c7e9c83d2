//go:build !model

package audit

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/spin"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestSizes(t *testing.T) {
	if lockcheck.Enabled {
		t.Skip("each lock also carries its identity")
	}
	assert.EqualValues(t, 4, unsafe.Sizeof(spin.TAS{}))
	assert.EqualValues(t, 4, unsafe.Sizeof(spin.Mutex{}))
	assert.LessOrEqual(t, int(unsafe.Sizeof(monitor.Mutex{})), 16)
	assert.LessOrEqual(t, int(unsafe.Sizeof(rwlock.ReaderPriority{})), 24)
	assert.LessOrEqual(t, int(unsafe.Sizeof(rwlock.WriterPriority{})), 24)
	assert.LessOrEqual(t, int(unsafe.Sizeof(rwlock.PhaseFair{})), 24)
}

// goTool returns what the go command prints, for amd64 whatever the test runs on.
func goTool(t *testing.T, args ...string) (string, error) {
	t.Helper()
	locktest.StartsProcess(t)
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Env = append(os.Environ(), "GOARCH=amd64", "GOFLAGS=")
	output, err := cmd.CombinedOutput()
	return string(output), err
}

// wanted returns the lines of a file that are marked "// want", by number.
func wanted(t *testing.T, file string) map[int]string {
	t.Helper()
	source, err := os.ReadFile(file)
	require.NoError(t, err)
	lines := make(map[int]string)
	for i, line := range strings.Split(string(source), "\n") {
		if strings.HasSuffix(line, "// want") {
			lines[i+1] = line
		}
	}
	require.NotEmpty(t, lines)
	return lines
}

func TestVetReportsACopyOfEveryType(t *testing.T) {
	output, err := goTool(t, "vet", "./testdata/copies")
	require.Error(t, err)
	for number, line := range wanted(t, "testdata/copies/copies.go") {
		assert.Regexp(t, fmt.Sprintf(`copies.go:%d:\d+: .*passes lock by value`, number), output, line)
	}
}

func TestFastPathsInline(t *testing.T) {
	output, err := goTool(t, "build", "-gcflags=-m -S", "./testdata/fastpaths")
	require.NoError(t, err, output)
	method := regexp.MustCompile(`m\.(\w+)\(`)
	for number, line := range wanted(t, "testdata/fastpaths/fastpaths.go") {
		inlined := regexp.MustCompile(fmt.Sprintf(`fastpaths.go:%d:\d+: inlining call to .*\.%s\n`, number, method.FindStringSubmatch(line)[1]))
		assert.True(t, inlined.MatchString(output), "not inlined: %s", line)
	}
	// The listing also has the generic methods that were instantiated, called or not.
	bodies := regexp.MustCompile(`(?m)^\S+/fastpaths\.\w+ STEXT.*\n(\t.*\n)+`).FindAllString(output, -1)
	require.Len(t, bodies, len(wanted(t, "testdata/fastpaths/fastpaths.go")))
	call := regexp.MustCompile(`CALL\s+(sync/atomic|\S+/fastpaths)\.\S+`)
	assert.Empty(t, call.FindAllString(strings.Join(bodies, ""), -1), "atomics or literals that are calls")
}

// shipped returns the source of the given packages, without tests or comments.
func shipped(t *testing.T, packages ...string) map[string]string {
	t.Helper()
	comment, sources := regexp.MustCompile(`//.*`), make(map[string]string)
	for _, pkg := range packages {
		files, err := filepath.Glob(filepath.Join("..", "..", "..", pkg, "*.go"))
		require.NoError(t, err)
		require.NotEmpty(t, files)
		for _, file := range files {
			if !strings.HasSuffix(file, "_test.go") {
				source, err := os.ReadFile(file)
				require.NoError(t, err)
				sources[file] = comment.ReplaceAllString(string(source), "")
			}
		}
	}
	return sources
}

func TestPetersonAndBakeryOnlyLoadAndStore(t *testing.T) {
	forbidden := regexp.MustCompile(`\.(Swap|CompareAndSwap|Add|And|Or)\(|waitq`)
	for file, source := range shipped(t, "peterson", "bakery", "internal/engine/indexed") {
		assert.Empty(t, forbidden.FindString(source), file)
	}
}

// Whatever went round the ground layer would be hidden from the model checker.
func TestShippedCodeStandsOnTheGround(t *testing.T) {
	forbidden := regexp.MustCompile(
		`"sync/atomic"|[^\]*]sync\.(Mutex|RWMutex|Cond|Pool|Once|WaitGroup)|runtime\.Gosched|time\.(Now|Since|Sleep)|\bselect\b|\bgo |linkname`)
	for file, source := range shipped(t, "spin", "ticket", "peterson", "bakery", "semaphore", "rwlock", "barrier", "monitor",
		"internal/engine/waitq", "internal/engine/backoff", "internal/engine/indexed", "internal/engine/keyed") {
		if filepath.Base(file) == "waitgroup.go" {
			source = strings.Replace(source, "go func()", "", 1) // the user's goroutine, from Go
		}
		assert.Empty(t, forbidden.FindString(source), file)
	}
}
