package main

import (
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/proberen/proberen/internal/verify/model"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestEachAttemptHasTheExpectedResult(t *testing.T) {
	want := map[string]string{
		"increment":                lostUpdate,
		"spooler":                  lostUpdate,
		"buffer-counter":           lostUpdate,
		"load-then-store":          exclusionFails,
		"strict-alternation":       progressFails,
		"flags-raise-then-wait":    model.Deadlock,
		"flags-wait-then-raise":    exclusionFails,
		"peterson-turn-first":      exclusionFails,
		"peterson":                 correct,
		"dekker":                   correct,
		"milk-one-note":            tooMuchMilk,
		"milk-labelled-notes":      noMilk,
		"milk-one-waits":           correct,
		"bakery-less":              exclusionFails,
		"bakery-less-or-equal":     model.Deadlock,
		"bakery-no-choosing":       exclusionFails,
		"bakery":                   correct,
		"test-and-set":             correct,
		"test-and-set-fairness":    passedOver,
		"counting-from-two-binary": lostSignal,
		"signal-before-wait":       exclusionFails,
		"wait-twice":               model.Deadlock,
		"opposite-orders":          model.Deadlock,
		"rendezvous-wait-first":    model.Deadlock,
		"turnstile-once":           correct,
		"turnstile-loop":           lapped,
		"if-not-for":               falseCondition,
		"philosophers-left-first":  model.Deadlock,
		"readers-writers":          correct,
		"readers-writers-fairness": passedOver,
	}
	require.Len(t, attempts, len(want))
	for _, a := range attempts {
		t.Run(a.name, func(t *testing.T) { assert.Equal(t, want[a.name], summary(a.explore())) })
	}
}

func TestBufferCounterEndsAtFourFiveOrSix(t *testing.T) {
	ends := make(map[int]bool)
	result := model.Explore(func() { ends[produceAndConsume(5)] = true }, preemptions, 1000)
	require.True(t, result.Complete)
	assert.Equal(t, map[int]bool{4: true, 5: true, 6: true}, ends)
}

func TestWriterIsPassedBeyondAnyBound(t *testing.T) {
	for _, bound := range []int{1, 5, 25} {
		a := attempt{program: readersWriters(bound+1, bound)}
		assert.Equal(t, passedOver, summary(a.explore()), "bound %d", bound)
	}
}

func TestCommandShowsAScheduleThatReplays(t *testing.T) {
	shown, err := run([]string{"peterson-turn-first"})
	require.NoError(t, err)
	assert.Contains(t, shown, "Verdict: exclusion fails")
	assert.Regexp(t, `A +store → 1 +textbook/locks.go:\d+ +turn.Store\(other\)`, shown)

	command := regexp.MustCompile(`To replay: go run \S+ (\S+) (\S+)`).FindStringSubmatch(shown)
	require.NotNil(t, command)
	again, err := run(command[1:])
	require.NoError(t, err)
	assert.Contains(t, again, exclusionFails)
	assert.Contains(t, shown, again)
}

func TestCommandRefusesBadArguments(t *testing.T) {
	for message, args := range map[string][]string{
		"no attempt is called": {"dijkstra"},
		"bad schedule":         {"dekker", "soon"},
		"too many arguments":   {"dekker", "default", "default"},
	} {
		_, err := run(args)
		assert.ErrorContains(t, err, message)
	}
}
