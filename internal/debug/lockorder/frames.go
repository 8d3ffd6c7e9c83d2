package lockorder

import (
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/proberen/proberen/internal/debug/stack"
)

// plumbing lists the packages of the standard library whose frames say nothing to the user: they
// start the user's code, or are a lock themselves.
var plumbing = []string{"runtime.", "sync.", "testing.", "testing/synctest.", "internal/sync.", "internal/synctest."}

func isUsers(f runtime.Frame) bool {
	return !stack.IsOurs(f) && !slices.ContainsFunc(plumbing, func(p string) bool { return strings.HasPrefix(f.Function, p) })
}

// userFrames returns the frames of a stack that a report shows.
func userFrames(pcs []uintptr) []runtime.Frame {
	return slices.DeleteFunc(stack.Frames(pcs), func(f runtime.Frame) bool { return !isUsers(f) })
}

// callSite returns the frame in which the user asked for a lock, and the name of the method that
// it called. It looks through a wrapper that has the name of the method that it wraps, such as a
// Lock that calls Lock, because one such wrapper may serve many roles.
func callSite(pcs []uintptr) (site runtime.Frame, method string, ok bool) {
	for _, f := range stack.Frames(pcs) {
		name := f.Function[strings.LastIndexByte(f.Function, '.')+1:]
		if isWrapper := name == method && strings.Contains(name, "Lock"); isUsers(f) && !isWrapper {
			return f, method, true
		}
		method = name
	}
	return runtime.Frame{}, "", false
}

// siteOf returns the file and line of callSite.
func siteOf(pcs []uintptr) string {
	site, _, _ := callSite(pcs)
	return site.File + ":" + strconv.Itoa(site.Line)
}

// sourceIsAvailable is false in a build with -trimpath, in which the names of files do not say where they are.
var sourceIsAvailable = stack.StandardDir != ""

// inStandardLibrary differs from stack.IsStandard in that it includes the standard library's tests.
func inStandardLibrary(f runtime.Frame) bool { return strings.HasPrefix(f.File, stack.StandardDir) }

// hashStack never returns 0.
//
//go:norace
func hashStack(pcs []uintptr) uint64 {
	var h uint64
	for _, pc := range pcs {
		h = pair{uint64(pc), h}.hash()
	}
	return h | 1
}
