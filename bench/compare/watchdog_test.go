package main

import (
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/proberen/proberen/bench/internal/workload"
)

func TestAHangPrintsTheGoroutinesAndFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		wakeUp := make(chan struct{})
		defer close(wakeUp)
		hung := &contest{
			event:    event{family: mutexes, sample: func(*contest, *entrant, int) error { return loseWakeUp(wakeUp) }},
			entrants: []*entrant{{subject: workload.Subject{Name: "faulty.Mutex"}}},
		}
		var stderr strings.Builder
		err := measure("part", []*contest{hung}, defaultOptions(), &stderr)
		assert.ErrorContains(t, err, "faulty.Mutex: no result after 30.5s")
		assert.Contains(t, stderr.String(), "loseWakeUp")
	})
}

func loseWakeUp(wakeUp <-chan struct{}) error {
	<-wakeUp
	return nil
}
