//go:build model

package backoff

// The budgets are as small as they can be while still leading both ways, so that a
// short schedule reaches what follows each of them.
const (
	spinBudget, watchPause, lookPause, longPause = 1, 1, 1, 1

	freeMisses, probeEvery        = 1, 3
	goroutineYields, convoyYields = 1, 1

	lockSlots, goroutineSlots = 1, 1 // addresses differ from run to run
)

// goroutineSlot asks for no hash, whose two values would double a search at every pause.
func goroutineSlot() uint32 { return 0 }

// MaxPasses is how often a barging lock lets its longest waiter be passed.
const MaxPasses = 2

const fewestShards, mostShards = 2, 2
