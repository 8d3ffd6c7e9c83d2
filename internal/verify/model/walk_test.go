package model

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWalkFindsALostUpdate(t *testing.T) {
	program := func() {
		var count Word[int]
		for range 2 {
			Go("adder", func() { count.Store(count.Load() + 1) })
		}
		Join()
		Assert(count.Load() == 2, "lost")
	}
	failure := Walk(program, 200, 1).Failure
	require.NotNil(t, failure)
	assert.Equal(t, "lost", failure.Reason)
}

func TestStallStopsATaskAfterItsSteps(t *testing.T) {
	Check(t, 2, func() {
		var count Word[int]
		resumed := false
		Go("adder", func() {
			for range 3 {
				count.Add(1)
			}
		}).Stall(2, func() bool { return resumed })
		Settle()
		Assert(count.Load() == 2, "the task stalled elsewhere")
		resumed = true
		Join()
		Assert(count.Load() == 3, "the task did not resume")
	})
}
