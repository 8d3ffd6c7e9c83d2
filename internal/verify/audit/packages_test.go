//go:build !model

package audit

import (
	"errors"
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	module = "github.com/proberen/proberen"
	root   = "../../.."
)

// A pkg is one package of this module, without its tests. Packages are named by their folder,
// relative to the module's root.
type pkg struct {
	name    string
	imports []string // those of this module
	files   []string // the paths of all its Go files, whatever their build tags
}

// packages returns the packages of this module, with their imports under the given build tags.
func packages(t *testing.T, tags ...string) (all []pkg) {
	t.Helper()
	context := build.Default
	context.BuildTags, context.ToolTags = tags, nil
	require.NoError(t, filepath.WalkDir(root, func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		if dir != root && isOutsideModule(dir) {
			return fs.SkipDir
		}
		found, err := context.ImportDir(dir, 0)
		if _, empty := errors.AsType[*build.NoGoError](err); empty {
			return nil
		}
		require.NoError(t, err)
		name, err := filepath.Rel(root, dir)
		p := pkg{name: filepath.ToSlash(name)}
		for _, imported := range found.Imports {
			if name, ours := strings.CutPrefix(imported, module+"/"); ours {
				p.imports = append(p.imports, name)
			}
		}
		for _, file := range slices.Concat(found.GoFiles, found.IgnoredGoFiles) {
			if !strings.HasSuffix(file, "_test.go") {
				p.files = append(p.files, filepath.Join(dir, file))
			}
		}
		all = append(all, p)
		return err
	}))
	return all
}

// isOutsideModule reports whether the go command leaves dir out of ./... .
func isOutsideModule(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, "go.mod"))
	name := filepath.Base(dir)
	return err == nil || name == "testdata" || name[0] == '.' || name[0] == '_'
}

// packagesIn returns the packages of the given layers.
func packagesIn(t *testing.T, layers ...layer) []pkg {
	t.Helper()
	found := slices.DeleteFunc(packages(t), func(p pkg) bool { return !slices.Contains(layers, layerOf(p.name)) })
	require.NotEmpty(t, found)
	return found
}

// inspect calls visit for each node in the files of p. position says where the node is.
func (p pkg) inspect(t *testing.T, visit func(node ast.Node, position token.Position)) {
	t.Helper()
	positions := token.NewFileSet()
	for _, path := range p.files {
		file, err := parser.ParseFile(positions, path, nil, parser.ParseComments|parser.SkipObjectResolution)
		require.NoError(t, err)
		for node := range ast.Preorder(file) {
			visit(node, positions.Position(node.Pos()))
		}
	}
}
