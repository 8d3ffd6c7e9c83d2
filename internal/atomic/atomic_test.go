//go:build !model

package atomic

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A count that wrapped would pause for minutes, and an overrun would reach a neighbour.
func TestAssemblyKeepsWithinItsArguments(t *testing.T) {
	var words [3]Uint32
	for i := range words {
		words[i].Store(7)
	}
	for n := range uint32(3) {
		Pause(n)
		old := words[1].Load()
		assert.Equal(t, old, StoreRelease(&words[1], ^n))
		assert.Equal(t, [3]uint32{7, ^n, 7}, [3]uint32{words[0].Load(), words[1].Load(), words[2].Load()})
	}
}

func TestOnlyExclusiveStandardLocksAreStandardMutexes(t *testing.T) {
	var rw sync.RWMutex
	assert.True(t, IsStandardMutex(new(sync.Mutex)))
	assert.True(t, IsStandardMutex(&rw))
	for _, l := range []sync.Locker{rw.RLocker(), &struct{ sync.Mutex }{}, (*sync.Mutex)(nil), (*sync.RWMutex)(nil), nil} {
		assert.False(t, IsStandardMutex(l), "%T", l)
	}
}
