//go:build (amd64 || arm64) && !purego

package goroutine

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestParent(t *testing.T) {
	parent := make(chan uint64)
	go func() { parent <- Parent() }()
	assert.Equal(t, tracedID(), <-parent)
}
