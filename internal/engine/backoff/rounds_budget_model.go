//go:build model

package backoff

// In the model checker a barrier rests for one round, and a spin is two looks, so that short
// programs reach both the spin and the park that follows it. See rounds_budget.go.
var rests = [...]rest{{rounds: 1}}

const looksPerTick, looksWithoutClock = 1, 2
