package model

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// reason returns why program fails under its default schedule, or "".
func reason(program func()) string {
	if f := Replay(program, nil); f != nil {
		return f.Reason
	}
	return ""
}

func TestRetire(t *testing.T) {
	type value struct {
		word  Word[int]
		plain int
	}
	for name, c := range map[string]struct {
		touch   func(retired, neighbour *value)
		mayRead bool
		want    string
	}{
		"load":          {func(v, _ *value) { v.word.Load() }, false, touched},
		"allowed_load":  {func(v, _ *value) { v.word.Load() }, true, ""},
		"failed_cas":    {func(v, _ *value) { v.word.CompareAndSwap(1, 2) }, true, ""},
		"store_of_zero": {func(v, _ *value) { v.word.Store(0) }, true, touched},
		"plain_write":   {func(v, _ *value) { v.plain++ }, true, touched},
		"other_word":    {func(v, _ *value) { Touch(&v.plain, false) }, false, touched},
		"neighbour":     {func(_, v *value) { v.word.Store(1) }, false, ""},
	} {
		assert.Equal(t, c.want, reason(func() {
			var values [2]value
			values[0].word.Store(1)
			Retire(&values[0], c.mayRead)
			c.touch(&values[0], &values[1])
		}), name)
	}
}

func TestNothingSlowUnderAQueueLock(t *testing.T) {
	assert.Empty(t, reason(func() { HoldingQueueLock(true); HoldingQueueLock(false); OutsideQueueLock("allocate") }))
	assert.Contains(t, reason(func() { HoldingQueueLock(true); OutsideQueueLock("allocate") }), "may not allocate")
	assert.Contains(t, reason(func() { HoldingQueueLock(true); HoldingQueueLock(true) }), "under a queue lock")
}

func TestAYieldBeforeASpinIsNotVoluntary(t *testing.T) {
	CheckOnce(t, func() {
		var word Word[int]
		Go("A", func() { word.Store(1) })
		for word.Load() == 0 {
			Yield()
			Spin()
		}
		Assert(Self().Yielded() && !Self().YieldedVoluntarily(), "a yield in a spin loop counts as voluntary")
		Yield()
		Assert(Self().VoluntaryYields() == 1, "a voluntary yield is not counted")
	})
}
