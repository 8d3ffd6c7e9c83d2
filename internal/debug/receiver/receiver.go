// Package receiver reads Go source to find out what a method is called on: for c.mu.Lock(), it
// is the field mu of c's type. The lock checker uses that to tell which locks play one role.
//
// It type-checks one package without its imports, which takes milliseconds and needs no
// toolchain. So it knows the package's own types, and guesses about the rest.
package receiver

import (
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path"
	"strings"
)

// Call identifies a method call in the way that a stack frame does.
type Call struct {
	File   string
	Line   int
	Method string
}

// Receiver says what a method is called on. It is the zero value if that cannot be told, because
// one line calls the same method on different things.
type Receiver struct {
	ID   string // the same for all calls on one field, type or variable
	Name string // for a person to read, such as "stream.mu"
	// Variable is set for a local variable, a parameter or the result of a call. These may hold
	// values that have nothing to do with each other.
	Variable bool
}

// InPackageOf returns the files of the package that file is in, and the receiver of each method
// call in them. It ignores what it cannot read or understand.
func InPackageOf(file string) (files []string, calls map[Call]Receiver) {
	p := checked{
		positions: token.NewFileSet(),
		info:      &types.Info{Types: make(map[ast.Expr]types.TypeAndValue), Uses: make(map[*ast.Ident]types.Object)},
	}
	trees := p.parsePackageOf(file)
	config := types.Config{Importer: noImports{}, Error: func(error) {}} // With Error set, it goes on after one.
	_, _ = config.Check("", p.positions, trees, p.info)

	calls = make(map[Call]Receiver)
	for _, tree := range trees {
		files = append(files, p.positions.File(tree.Pos()).Name())
		for node := range ast.Preorder(tree) {
			if call, ok := node.(*ast.CallExpr); ok {
				p.record(calls, call)
			}
		}
	}
	return files, calls
}

type noImports struct{}

func (noImports) Import(string) (*types.Package, error) { return nil, errors.ErrUnsupported }

// checked is a package that has been type-checked.
type checked struct {
	positions *token.FileSet
	info      *types.Info
}

// parsePackageOf parses the files beside file that declare the same package, whatever their build tags.
func (p checked) parsePackageOf(file string) (trees []*ast.File) {
	own, err := parser.ParseFile(p.positions, file, nil, parser.SkipObjectResolution)
	if err != nil {
		return nil
	}
	trees = append(trees, own)
	entries, _ := os.ReadDir(path.Dir(file))
	for _, entry := range entries {
		if name := entry.Name(); strings.HasSuffix(name, ".go") && name != path.Base(file) {
			tree, err := parser.ParseFile(p.positions, path.Join(path.Dir(file), name), nil, parser.SkipObjectResolution)
			if err == nil && tree.Name.Name == own.Name.Name {
				trees = append(trees, tree)
			}
		}
	}
	return trees
}

func (p checked) record(calls map[Call]Receiver, call *ast.CallExpr) {
	method, ok := ast.Unparen(call.Fun).(*ast.SelectorExpr)
	if !ok {
		return
	}
	at := p.positions.Position(call.Lparen)
	key, r := Call{at.Filename, at.Line, method.Sel.Name}, p.describe(method.X)
	if other, found := calls[key]; found && other.ID != r.ID {
		r = Receiver{}
	}
	calls[key] = r
}

// describe returns the Receiver for the expression x.
func (p checked) describe(x ast.Expr) Receiver {
	x = ast.Unparen(x)
	// A pointer to one of the package's structs is the same lock whatever variable it is in. Such a
	// struct embeds its lock, or wraps it.
	if pointer, ok := p.info.TypeOf(x).(*types.Pointer); ok {
		if t := structName(pointer.Elem()); t != nil {
			return p.declared(t, t.Name())
		}
	}
	switch x := x.(type) {
	case *ast.IndexExpr: // All the elements play one role.
		return p.describe(x.X)
	case *ast.StarExpr:
		return p.describe(x.X)
	case *ast.UnaryExpr:
		return p.describe(x.X)
	case *ast.SelectorExpr:
		return p.describeField(x)
	case *ast.Ident:
		if v := p.info.Uses[x]; v != nil {
			r := p.declared(v, x.Name)
			r.Variable = v.Pkg() == nil || v.Parent() != v.Pkg().Scope()
			return r
		}
	}
	return Receiver{ID: p.positions.Position(x.Pos()).String(), Name: types.ExprString(x), Variable: true}
}

func (p checked) describeField(x *ast.SelectorExpr) Receiver {
	field, ok := p.info.Uses[x.Sel].(*types.Var)
	if !ok { // The type is another package's. It is some field, though, and always the same one.
		return Receiver{ID: p.positions.Position(x.Sel.Pos()).String(), Name: types.ExprString(x)}
	}
	t := p.info.TypeOf(x.X)
	if pointer, ok := t.(*types.Pointer); ok {
		t = pointer.Elem()
	}
	if owner := structName(t); owner != nil {
		return p.declared(field, owner.Name()+"."+field.Name())
	}
	return p.declared(field, types.ExprString(x))
}

// declared returns a Receiver that is identified by the place of o's declaration.
func (p checked) declared(o types.Object, name string) Receiver {
	return Receiver{ID: p.positions.Position(o.Pos()).String(), Name: name}
}

// structName returns the name of t if it is a struct type that the package declares, or else nil.
func structName(t types.Type) *types.TypeName {
	if named, ok := types.Unalias(t).(*types.Named); ok {
		if _, isStruct := named.Underlying().(*types.Struct); isStruct {
			return named.Obj()
		}
	}
	return nil
}
