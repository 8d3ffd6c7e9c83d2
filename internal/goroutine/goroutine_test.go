package goroutine

import (
	"runtime"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The runtime reuses a descriptor as soon as its goroutine has exited.
func TestIDIsTheTracebacksAndNeverReused(t *testing.T) {
	seen, ids := make(map[uint64]bool), make(chan [2]uint64)
	for range 2000 {
		go func() { ids <- [2]uint64{ID(), tracedID()} }()
		id := <-ids
		require.Equal(t, id[1], id[0])
		require.NotZero(t, id[0])
		require.False(t, seen[id[0]])
		seen[id[0]] = true
	}
}

func TestLive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ids, exit := make([]uint64, 1000), make(chan struct{}) // more than the first buffer takes
		for i := range ids {
			go func() { ids[i] = ID(); <-exit }()
		}
		synctest.Wait()
		before := Live()
		close(exit)
		synctest.Wait()
		after := Live()
		for _, id := range ids {
			require.True(t, before[id])
			require.False(t, after[id])
		}
	})
}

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
	frames := runtime.CallersFrames(pcs)
	for more := true; more; {
		var f runtime.Frame
		f, more = frames.Next()
		names = append(names, f.Function)
	}
	return names
}

func TestCallers(t *testing.T) {
	const here = "github.com/proberen/proberen/internal/goroutine."
	names := functions(descend(1, make([]uintptr, 10)))
	assert.Equal(t, []string{here + "descend", here + "descend", here + "TestCallers", "testing.tRunner"}, names[:4])
	assert.Equal(t, "runtime.goexit", names[len(names)-1])

	pcs := make([]uintptr, 4)
	assert.Len(t, descend(10_000, pcs[:3]), 3, "on a stack that has moved")
	assert.Zero(t, pcs[3])
}
