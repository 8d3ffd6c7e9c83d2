package admission

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

// askInTurn has each of the given number of keys ask twice in each round, and admits half of those
// requests. It returns how many of the requests of the last round were found to be quiet.
func askInTurn(d *demand, keys, rounds int, weight int64) (quiet int) {
	for range rounds {
		quiet = 0
		for key := range keys {
			for range 2 {
				// All these hashes start at the table's last slot, so that the probing wraps around.
				if d.ask(&Key{Hash: uint64((key+1)*2*countedKeys - 1)}, weight) {
					quiet++
				}
			}
			d.admit(weight)
		}
	}
	return quiet
}

func TestAKeyIsQuietUpToItsShareOfWhatWasAdmitted(t *testing.T) {
	for _, weight := range []int64{1, math.MaxInt64} {
		for _, share := range []int{1, 3} {
			var d demand
			assert.Zero(t, askInTurn(&d, 20, 10, weight))
			quiet, k := 0, &Key{limits: KeyLimits{Share: share}}
			for d.ask(k, weight) {
				quiet++
			}
			assert.Equal(t, 200*share/(20+share), quiet)
		}
	}
}

func TestOldDemandIsForgotten(t *testing.T) {
	var d demand
	k := new(Key)
	for range 1000 {
		d.ask(k, 1)
	}
	askInTurn(&d, 4, admissionsPerKey, 1)
	assert.False(t, d.ask(k, 1))
	askInTurn(&d, 4, 3*admissionsPerKey, 1)
	assert.True(t, d.ask(k, 1))
}

// Each of these keys asks for very little, but sparing them all would leave nobody to shed.
func TestNoKeyIsQuietWhenEachAsksOnce(t *testing.T) {
	var d demand
	for key := range uint64(10 * countedKeys) {
		assert.False(t, d.ask(&Key{Hash: key}, 1))
		if key%10 != 0 {
			d.admit(1)
		}
	}
}
