package stack

import (
	"path"
	"runtime"
	"runtime/debug"
	"strings"
)

// Module is how the import path of every package of this library starts.
const Module = "github.com/proberen/proberen/"

// IsOurs reports whether f is in this library, not counting its tests. It looks only at
// f.Function and f.File, so f may have been parsed from a traceback.
//
// The function's name is not enough. When the compiler inlines one of our functions into the
// user's, it names the closures in it after the user's function. Only their file gives them away.
func IsOurs(f runtime.Frame) bool {
	if strings.HasSuffix(f.File, "_test.go") {
		return false
	}
	if strings.HasPrefix(f.Function, Module) {
		return true
	}
	file, inModule := strings.CutPrefix(f.File, moduleDir)
	// A command or a test program may be kept in the module's tree, but is a user all the same.
	return inModule && isClosure(f.Function) && Module+path.Dir(file) != mainPackage && !strings.Contains(file, "testdata/")
}

// isClosure reports whether a function's name ends in a number, as a closure's does: "f.func1",
// or "f.func1.2" for one inside another.
func isClosure(function string) bool { return strings.TrimRight(function, "0123456789") != function }

// moduleDir is how the name of each of this library's source files starts in this binary. That
// depends on where it was built: in a checkout, the module cache or a vendor folder, and with or
// without -trimpath.
var moduleDir = findModuleDir()

func findModuleDir() string {
	pc, file, _, _ := runtime.Caller(0)
	// This file is as many folders below the module's root as its package's path says.
	dir := path.Dir(file)
	for range strings.SplitSeq(strings.TrimPrefix(runtime.FuncForPC(pc).Name(), Module), "/") {
		dir = path.Dir(dir)
	}
	return dir + "/"
}

// mainPackage is the import path of the program's package main, if the binary records it.
var mainPackage = func() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		return info.Path
	}
	return ""
}()
