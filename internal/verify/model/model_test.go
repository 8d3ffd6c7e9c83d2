package model

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const plenty = 1_000_000

// orders returns a program in which tasks A and B take three steps each. Each run adds the order
// of those steps to seen.
func orders() (program func(), seen map[string]bool) {
	seen = make(map[string]bool)
	return func() {
		order := ""
		for _, name := range []string{"A", "B"} {
			Go(name, func() {
				for range 3 {
					Step("step")
					order += name
				}
			})
		}
		Join()
		seen[order] = true
	}, seen
}

func TestExploreReachesExactlyTheOrdersWithinItsBound(t *testing.T) {
	// There are 20 orders. One that consists of k runs of the same letter needs k-2 preemptions.
	for bound, want := range []int{2, 6, 14, 18, 20, 20} {
		program, seen := orders()
		require.True(t, Explore(program, bound, plenty).Complete)
		assert.Len(t, seen, want, "bound %d", bound)
	}
}

func TestSampleReachesEveryOrderButIsNeverComplete(t *testing.T) {
	program, seen := orders()
	assert.Equal(t, Result{Schedules: 20_000}, Sample(program, 20_000, 1))
	assert.Len(t, seen, 20)
}

func TestSearchThatIsCutShortIsNotComplete(t *testing.T) {
	program, _ := orders()
	all := Explore(program, 2, plenty).Schedules
	assert.Equal(t, Result{Schedules: all - 1}, Explore(program, 2, all-1))
	assert.True(t, Explore(program, 2, all).Complete)
}

func TestEveryChoiceIsExploredWithoutAPreemption(t *testing.T) {
	seen := make(map[[2]int]bool)
	result := Explore(func() { seen[[2]int{Choose("a", 2), Choose("b", 3)}] = true }, 0, plenty)
	assert.Equal(t, Result{Schedules: 6, Complete: true}, result)
	assert.Len(t, seen, 6)
}

func TestCancellationLandsBetweenAnyTwoSteps(t *testing.T) {
	seen := make(map[int]bool)
	Explore(func() {
		ctx, looks := Doomed(), 0
		for looks < 4 && ctx.Err() == nil {
			looks++
		}
		seen[looks] = true
	}, 1, plenty)
	assert.Len(t, seen, 5)
}

func TestFailures(t *testing.T) {
	calls := 0
	for want, program := range map[string]func(){
		Deadlock: func() {
			var held Word[int]
			held.Store(1)
			for held.Swap(1) == 1 {
				Spin()
			}
		},
		Endless: func() {
			for {
				Step("again")
			}
		},
		"panic: oops": func() { Go("A", func() { panic("oops") }) },
		"caught": func() {
			defer Step("clean up")
			defer func() { _ = recover() }()
			Assert(false, "caught")
		},
		unrepeatable: func() { calls++; Choose("more each time", 1+calls) },
	} {
		f := Explore(program, 1, plenty).Failure
		require.NotNil(t, f, want)
		assert.Contains(t, f.Reason, want)
	}
}

func TestSpinnerWakesWhenAWordItReadChanges(t *testing.T) {
	assert.True(t, Explore(func() {
		var a, b Word[int]
		Go("A", func() {
			for a.Load()+b.Load() < 2 {
				Spin()
			}
		})
		a.Store(1)
		b.Store(1)
	}, 3, plenty).Complete)
}

func TestWordWrapsAsItsTypeDoes(t *testing.T) {
	var signed Word[int32]
	assert.Equal(t, int32(-1), signed.Add(-1))
	assert.True(t, signed.CompareAndSwap(-1, 1<<31-1))
	assert.Equal(t, int32(-1<<31), signed.Add(1))
	assert.True(t, signed.CompareAndSwap(-1<<31, 0))
}

func lostUpdate() {
	var x Word[int]
	for _, name := range []string{"A", "B"} {
		Go(name, func() { x.Store(x.Load() + 1) })
	}
	Join()
	Assert(x.Load() == 2, "lost")
}

func TestFailureReplaysFromItsString(t *testing.T) {
	for _, result := range []Result{Explore(lostUpdate, 2, plenty), Sample(lostUpdate, plenty, 1)} {
		require.NotNil(t, result.Failure)
		assert.False(t, result.Complete)
		assert.Regexp(t, `B +load → 0 +model/model_test.go:\d+`, result.Failure.String())
		schedule, err := ParseSchedule(result.Failure.Schedule.String())
		require.NoError(t, err)
		assert.Equal(t, result.Failure.trace[:3], Replay(lostUpdate, schedule).trace[:3])
	}
	assert.Nil(t, Replay(lostUpdate, nil))
	assert.Contains(t, Replay(lostUpdate, Schedule{{Step: 99, Choice: 1}}).Reason, "does not fit")
}

// spy records the failure that a check reports, in place of failing the test.
type spy struct {
	testing.TB
	fatal string
}

func (s *spy) Fatalf(format string, args ...any) { s.fatal = fmt.Sprintf(format, args...) }
func (s *spy) Errorf(string, ...any)             {}

func TestCheckReportsHowToReplay(t *testing.T) {
	s := &spy{TB: t}
	Check(s, 2, lostUpdate)
	schedule := Explore(lostUpdate, 2, plenty).Failure.Schedule.String()
	assert.Contains(t, s.fatal, "MODEL_REPLAY="+schedule+" go test -tags model -run '^TestCheckReportsHowToReplay$'")

	for text, fails := range map[string]bool{schedule: true, Schedule{}.String(): false} {
		t.Setenv(replayVariable, text)
		s := &spy{TB: t}
		Check(s, 2, lostUpdate)
		assert.Equal(t, fails, s.fatal != "", text)
	}
}
