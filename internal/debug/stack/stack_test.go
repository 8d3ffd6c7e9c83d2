package stack

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

const here = "github.com/proberen/proberen/internal/debug/stack."

//go:noinline
func capture(pcs []uintptr) []uintptr { return pcs[:Callers(pcs)] }

//go:noinline
func descend(depth int, pcs []uintptr) []uintptr {
	if depth == 0 {
		return capture(pcs)
	}
	return descend(depth-1, pcs)
}

func functions(pcs []uintptr) (names []string) {
	for _, f := range Frames(pcs) {
		names = append(names, f.Function)
	}
	return names
}

func TestCallers(t *testing.T) {
	names := functions(descend(1, make([]uintptr, 10)))
	assert.Equal(t, []string{here + "descend", here + "descend", here + "TestCallers", "testing.tRunner"}, names[:4])
	assert.Equal(t, "runtime.goexit", names[len(names)-1])

	pcs := make([]uintptr, 4)
	assert.Len(t, descend(10_000, pcs[:3]), 3, "on a stack that has moved")
	assert.Zero(t, pcs[3])
}

type recorder struct{ names chan []string }

func (r recorder) record(depth int) { r.names <- functions(descend(depth, make([]uintptr, 10))) }

func TestFramesHidesWrappers(t *testing.T) {
	r := recorder{make(chan []string, 1)}
	want := []string{here + "descend", here + "recorder.record"}

	go r.record(0)
	assert.Equal(t, append(want, "runtime.goexit"), <-r.names)

	func() {
		for range 1 { // a defer in a loop goes through the runtime
			defer r.record(0)
		}
	}()
	assert.Equal(t, append(want, here+"TestFramesHidesWrappers.func1"), (<-r.names)[:3])

	call(r.record)
	assert.Equal(t, append(want, here+"call"), (<-r.names)[:3])
}

//go:noinline
func call(f func(int)) { f(0) }

// countdown is called through a function value, and so through its instantiation wrapper.
//
//go:noinline
func countdown[T any](n int) []uintptr {
	if n == 0 {
		return capture(make([]uintptr, 10))
	}
	return countdown[T](n - 1)
}

var instantiated = countdown[string]

func TestFramesShowsAGenericFunctionOnceForEachCall(t *testing.T) {
	const generic = here + "countdown[...]"
	assert.Equal(t, []string{generic, here + t.Name()}, functions(instantiated(0))[:2])
	assert.Equal(t, []string{generic, generic, here + t.Name()}, functions(instantiated(1))[:3])
}

func inlined(pcs []uintptr) []uintptr { return capture(pcs) }

func TestFramesOfATruncatedStack(t *testing.T) {
	names := functions(inlined(make([]uintptr, 1)))
	assert.Subset(t, []string{here + "inlined", here + t.Name()}, names)
	assert.Equal(t, here+"inlined", names[0])
}
