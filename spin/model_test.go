//go:build model

package spin

import (
	"testing"

	"github.com/proberen/proberen/internal/verify/model"
)

func TestBurnsPassesAWaiterAtMostOnceForEachOther(t *testing.T) {
	const n = 3
	model.Check(t, 2, func() {
		m := NewBurns(n)
		var tasks [n]*model.Task
		var passes [n]int
		var served [n]bool
		for id := range n {
			tasks[id] = model.Go(string(rune('A'+id)), func() {
				for range 3 {
					m.Lock(id)
					served[id] = true
					for other, task := range tasks {
						if task.Waited() && !served[other] {
							passes[other]++
							model.Assert(passes[other] <= n-1, "a waiter was passed too often")
						}
					}
					m.Unlock(id)
				}
			})
		}
	})
}
