package goroutine

import (
	"testing"
	"testing/synctest"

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
