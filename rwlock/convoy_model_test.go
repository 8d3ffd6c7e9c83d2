//go:build model

package rwlock

import (
	"sync"
	"testing"

	"github.com/proberen/proberen/internal/verify/locktest"
)

func sectionOf(l sync.Locker) locktest.Section {
	return func(inside func()) {
		l.Lock()
		inside()
		l.Unlock()
	}
}

func TestBatchOfReadersIsNoConvoy(t *testing.T) {
	forEach(t, func(t *testing.T, k kind) {
		locktest.RunBatch(t, func() (_, _ locktest.Section) {
			m := k.make()
			return sectionOf(m), sectionOf(m.RLocker())
		})
	})
	t.Run("Keyed", func(t *testing.T) {
		locktest.RunBatch(t, func() (_, _ locktest.Section) {
			m := new(Keyed[int])
			return sectionOf(m.Locker(1)), sectionOf(m.RLocker(1))
		})
	})
	t.Run("Guarded", func(t *testing.T) {
		locktest.RunBatch(t, func() (_, _ locktest.Section) {
			g := new(Guarded[int])
			return func(inside func()) { g.Write(func(*int) { inside() }) },
				func(inside func()) { g.Read(func(*int) { inside() }) }
		})
	})
}
