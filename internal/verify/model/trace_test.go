package model

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAStepIsShownAtTheLineThatCalledAnInternalPackage(t *testing.T) {
	frame := func(pkg string, line int) runtime.Frame {
		return runtime.Frame{Function: "example.com/m/" + pkg + ".f", File: "/m/" + pkg + "/a.go", Line: line}
	}
	word, queue, lock, suite := frame("internal/word", 1), frame("internal/queue", 2), frame("lock", 3), frame("internal/suite", 4)
	assert.Equal(t, event{file: lock.File, line: 3, inner: "  > queue/a.go:2  > word/a.go:1"},
		locate([]runtime.Frame{word, queue, frame("internal/queue", 9), lock, suite}))
	assert.Equal(t, event{file: suite.File, line: 4}, locate([]runtime.Frame{suite, frame("internal/suite", 9)}))
	assert.Zero(t, locate(nil))
}
