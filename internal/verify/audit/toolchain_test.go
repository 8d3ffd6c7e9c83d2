//go:build !model

package audit

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/spin"
)

func TestSizes(t *testing.T) {
	if lockcheck.Enabled {
		t.Skip("under -tags lockcheck each lock also has a pointer to its identity")
	}
	assert.EqualValues(t, 4, unsafe.Sizeof(spin.TAS{}))
	assert.EqualValues(t, 4, unsafe.Sizeof(spin.Mutex{}))
	assert.LessOrEqual(t, int(unsafe.Sizeof(monitor.Mutex{})), 16)
	assert.LessOrEqual(t, int(unsafe.Sizeof(rwlock.ReaderPriority{})), 24)
	assert.LessOrEqual(t, int(unsafe.Sizeof(rwlock.WriterPriority{})), 24)
	assert.LessOrEqual(t, int(unsafe.Sizeof(rwlock.PhaseFair{})), 24)
}

// goTool runs the go command and returns what it prints. It always builds for amd64, because
// inlining differs from one processor to another.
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

// statefulTypes returns the exported types of p that have a method with a pointer receiver, as
// another package would write them. Each type parameter is given as int.
func statefulTypes(t *testing.T, p pkg) (names []string) {
	t.Helper()
	p.inspect(t, func(node ast.Node, _ token.Position) {
		method, ok := node.(*ast.FuncDecl)
		if !ok || method.Recv == nil {
			return
		}
		if pointer, ok := method.Recv.List[0].Type.(*ast.StarExpr); ok {
			name, parameters, generic := strings.Cut(types.ExprString(pointer.X), "[")
			if generic {
				name += "[" + strings.Repeat("int, ", strings.Count(parameters, ",")) + "int]"
			}
			if token.IsExported(name) {
				names = append(names, p.name+"."+name)
			}
		}
	})
	slices.Sort(names)
	return slices.Compact(names)
}

func TestVetReportsACopyOfEveryType(t *testing.T) {
	var imports, copies []string
	for _, p := range packagesIn(t, publicTypes) {
		imports = append(imports, fmt.Sprintf("import %q", module+"/"+p.name))
		for _, name := range statefulTypes(t, p) {
			copies = append(copies, fmt.Sprintf("func _(%s) {}", name))
		}
	}
	require.Contains(t, copies, "func _(monitor.Monitor[int]) {}")
	lines := slices.Concat([]string{"package copies"}, imports, copies)
	file := filepath.Join(t.TempDir(), "copies.go")
	require.NoError(t, os.WriteFile(file, []byte(strings.Join(lines, "\n")), 0o600))

	output, err := goTool(t, "vet", file)
	require.Error(t, err)
	require.Contains(t, output, "passes lock by value")
	for _, line := range copies {
		report := regexp.MustCompile(fmt.Sprintf(`copies.go:%d:\d+: .*passes lock by value`, 1+slices.Index(lines, line)))
		assert.True(t, report.MatchString(output), "go vet does not report %s", line)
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
	// Only the bodies of the package's own functions count. The listing also has every generic
	// method that was instantiated, whether or not it is called.
	bodies := regexp.MustCompile(`(?m)^\S+/fastpaths\.\w+ STEXT.*\n(\t.*\n)+`).FindAllString(output, -1)
	require.Len(t, bodies, len(wanted(t, "testdata/fastpaths/fastpaths.go")))
	call := regexp.MustCompile(`CALL\s+(sync/atomic|\S+/fastpaths)\.\S+`)
	assert.Empty(t, call.FindAllString(strings.Join(bodies, ""), -1), "these atomic operations or function literals were not inlined")
}
