//go:build !model

package backoff

import "github.com/proberen/proberen/internal/sys/machine"

// Pauses are counted in spin-wait hints, which take from 3 to 40 ns depending on the
// processor. The budgets were tuned where they take 20.
const (
	spinBudget            = 512
	watchPause, lookPause = 8, 16
	longPause             = 192

	// After freeMisses spins in vain, only one wait in probeEvery spins.
	freeMisses, probeEvery = 2, 256
	// goroutineYields is how often a spinner yields before its thread does too.
	goroutineYields = 16
	// convoyYields bounds how often a releaser yields while a convoy drains.
	convoyYields = 64

	lockSlots, goroutineSlots = 251, 64
)

func goroutineSlot() uint32 { return machine.StackHash() >> 26 % goroutineSlots }

// MaxPasses is how often a barging lock lets its longest waiter be passed.
const MaxPasses = 1024

const fewestShards, mostShards = 16, 256
