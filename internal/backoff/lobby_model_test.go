//go:build model

package backoff

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// miss is an arrival that never gets in. It reports whether it spun first.
func miss(luck *Luck) (spun bool) {
	for lobby := (Lobby{Luck: luck}); lobby.Stay(false, false); {
		spun = true
	}
	return spun
}

func TestArrivalsThatKeepMissingSeldomSpin(t *testing.T) {
	var luck Luck
	var spun []int
	for arrival := 1; arrival <= 7; arrival++ {
		if miss(&luck) {
			spun = append(spun, arrival)
		}
	}
	assert.Equal(t, []int{freeMisses, probeEvery, 2 * probeEvery}, spun)
}

func TestOneSpinThatGetsInRestoresSpinning(t *testing.T) {
	var luck Luck
	for range probeEvery - 1 {
		miss(&luck)
	}
	probe := Lobby{Luck: &luck}
	assert.True(t, probe.Stay(false, false))
	assert.True(t, miss(&luck))
}
