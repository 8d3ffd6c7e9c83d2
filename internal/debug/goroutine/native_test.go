//go:build (amd64 || arm64) && !purego

package goroutine

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheIDIsFoundInThisRuntimesDescriptor(t *testing.T) { assert.Positive(t, idWord) }
