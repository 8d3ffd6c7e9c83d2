package attach

import (
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
)

// isStandard reports whether f is in the standard library. Its own tests count as a user's code.
//
// As for the go command, that is a package with no dot in the first element of its path. A user's
// module may have such a path too, but then the binary's build information lists it.
func isStandard(f runtime.Frame) bool {
	pkg, _ := splitFunction(f.Function)
	switch {
	case strings.HasSuffix(f.File, "_test.go"):
		return false
	case filepath.IsAbs(standardDir):
		// The file is the better guide: an inlined closure is named after the function that it is in.
		return strings.HasPrefix(f.File, standardDir)
	default: // the build has -trimpath
		inModule := func(module string) bool { return strings.HasPrefix(pkg+"/", module+"/") }
		return !strings.Contains(firstElement(pkg), ".") && !slices.ContainsFunc(modules, inModule)
	}
}

// standardDir is how the name of every file of the standard library starts.
var standardDir = func() string {
	var pcs [1]uintptr
	runtime.Callers(0, pcs[:])
	callers, _ := runtime.CallersFrames(pcs[:]).Next()
	return callers.File[:strings.LastIndex(callers.File, "runtime/")]
}()

// modules has the path of each module in this binary, and those of the packages that are in none.
var modules = func() []string {
	paths := []string{"main", "command-line-arguments"}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range append(info.Deps, &info.Main) {
			paths = append(paths, module.Path)
		}
	}
	return paths
}()

// splitFunction splits a name such as "net/http.(*Server).Close" after the package's path.
func splitFunction(function string) (pkg, name string) {
	slash := strings.LastIndexByte(function, '/') + 1
	last, name, _ := strings.Cut(function[slash:], ".")
	return function[:slash] + last, name
}

func firstElement(path string) string {
	first, _, _ := strings.Cut(path, "/")
	return first
}
