package scheduler

import (
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/internal/hook"
)

// These tests call the entry points by hand, as an instrumented standard library would.

// resultOf runs Test for an existing test, and returns its result.
func resultOf(t *testing.T, budget time.Duration, f func(*testing.T)) (result Result) {
	Instrument(Runtime{Tested: func(r Result) { result = r }})
	defer Instrument(Runtime{})
	Test(t, f, Options{Runs: 10, Budget: budget, Existing: true})
	return result
}

// defaultRun runs f once, under the default schedule.
func defaultRun(f func(*testing.T)) outcome {
	return newExplorer(new(testing.T), f, Options{}).execute(new(testing.T), new(exact), draw{})
}

// Under -race this also checks that Wait orders the write before the read.
func TestWaitReturnsWhenAllOthersAreBlockedAndBeforeTheClockMoves(t *testing.T) {
	assert.False(t, Wait())
	Test(t, func(t *testing.T) {
		steps := 0
		go func() {
			for range 3 {
				Step("work")
				steps++
			}
			time.Sleep(time.Second)
		}()
		start := time.Now()
		assert.True(t, Wait())
		assert.Equal(t, 3, steps)
		assert.Zero(t, time.Since(start))
		time.Sleep(time.Second)
	}, Options{Runs: 50, Delays: time.Hour})
}

func TestPickTriesEveryOutcomeAndNeverSwitches(t *testing.T) {
	var last atomic.Int32
	var picked [3]atomic.Bool
	Test(t, func(t *testing.T) {
		var wg sync.WaitGroup
		for id := range int32(2) {
			wg.Go(func() {
				Step("select")
				last.Store(id)
				picked[Pick(3)].Store(true)
				assert.Equal(t, id, last.Load())
			})
		}
		wg.Wait()
	}, Options{Runs: 50})
	for i := range picked {
		assert.True(t, picked[i].Load(), i)
	}
}

func TestTheDefaultScheduleEndsALoopAroundASelect(t *testing.T) {
	assert.True(t, defaultRun(func(*testing.T) {
		for Step("select"); Pick(3) != 2; {
			Step("select")
		}
	}).passed())
}

func TestAGoroutineThatYieldsLetsAnotherRun(t *testing.T) {
	yields := map[int]bool{}
	body := func(*testing.T) {
		var done atomic.Bool
		go func() { Started(nil); done.Store(true) }()
		n := 0
		for ; !done.Load(); n++ {
			Yield()
		}
		yields[n] = true
	}
	Test(t, body, Options{Runs: 100})
	assert.Less(t, slices.Max(slices.Collect(maps.Keys(yields))), timeSlice/4)
}

func TestStepsShowTheirLabels(t *testing.T) {
	o := defaultRun(func(*testing.T) {
		Step("send")
		Woken("receive")
		Step("select")
		Relabel(fmt.Sprint("select: case ", Pick(2)))
		Step("select")
		Relabel("select: default")
	})
	var actions []string
	for _, l := range linesOf(o.trace) {
		actions = append(actions, l.action())
		assert.Contains(t, l.place(), "point_test.go:")
	}
	assert.Equal(t, []string{"send", "wakes in receive", "select: case 0", "select: default"}, actions)
}

func TestTheStepsOfOneCallOfTheStandardLibraryShareALine(t *testing.T) {
	sites := siteTable{}
	// Each stack starts in Map, which calls this function, as if Map itself had taken the step.
	var steps trace
	record := func(c rune) rune {
		var pcs callStack
		runtime.Callers(2, pcs[:])
		steps = append(steps, step{goroutine: 1, at: hook.Other, label: "close", site: sites.intern(&pcs)})
		return c
	}
	_ = strings.Map(record, "abc")
	_ = strings.Map(record, "a")
	lines := linesOf(steps)
	require.Len(t, lines, 2)
	assert.Equal(t, []string{"Map", "close in Map"}, []string{lines[0].action(), lines[1].action()})
}

func TestAPanicInAGoroutineCanFailTheRunInsteadOfTheProcess(t *testing.T) {
	crash := func() {
		defer RecoverPanic()
		panic("boom")
	}
	assert.True(t, defaultRun(func(*testing.T) { go crash() }).failed)
	assert.PanicsWithValue(t, "boom", crash)
}

func TestEachRunHasItsOwnNumber(t *testing.T) {
	numbers := map[uint64]bool{hook.Run(): true}
	Test(t, func(*testing.T) { numbers[hook.Run()] = true }, Options{Runs: 5})
	assert.Len(t, numbers, 1+5)
	assert.Contains(t, numbers, uint64(0))
}

func TestAnExistingTestIsExplored(t *testing.T) {
	assert.Equal(t, Result{Runs: 10, Distinct: 2}, resultOf(t, 0, func(*testing.T) { Choose(2) }))
}

func TestAnExistingTestThatKeepsStatePassesUnexplored(t *testing.T) {
	runs := 0
	result := resultOf(t, 0, func(t *testing.T) {
		if runs++; runs > 1 {
			t.Error("it ran twice")
		}
	})
	assert.Contains(t, result.Unexplored, "keeps state between runs")
}

func TestAnExistingTestThatFailsByChanceIsNotTakenToKeepState(t *testing.T) {
	runs, outer, done := 0, new(testing.T), make(chan struct{})
	go func() { // Test ends the goroutine that calls it.
		defer close(done)
		Test(outer, func(t *testing.T) {
			if runs++; runs == 2 {
				t.Fail()
			}
		}, Options{Runs: 10, Existing: true})
	}()
	<-done
	assert.True(t, outer.Failed())
}

func TestAnExistingTestWithTooManyStepsGoesOnUnscheduled(t *testing.T) {
	if testing.Short() {
		t.Skip("takes half a million steps")
	}
	result := resultOf(t, 0, func(t *testing.T) {
		var steps atomic.Int32
		for range 2 {
			go func() {
				for range maxSteps * 2 / 3 {
					Step("work")
					steps.Add(1)
				}
			}()
		}
		Wait()
		assert.EqualValues(t, maxSteps*2/3*2, steps.Load())
	})
	assert.Equal(t, Result{Runs: 1, Distinct: 1, Unexplored: "it takes too many steps"}, result)
}

func TestWithABudgetTheSearchGoesOnAfterAnUnscheduledRun(t *testing.T) {
	if testing.Short() {
		t.Skip("takes half a million steps")
	}
	runs := 0
	result := resultOf(t, time.Hour, func(*testing.T) {
		if runs++; runs == 1 {
			for Manages() {
				Step("poll")
			}
		}
	})
	assert.Equal(t, Result{Runs: 10, Distinct: 2}, result)
}
