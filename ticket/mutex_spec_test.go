//go:build model

package ticket_test

import (
	"testing"

	"github.com/proberen/proberen/internal/verify/spec"
	"github.com/proberen/proberen/ticket"
)

func TestMutexSpec(t *testing.T) {
	const maxPasses = 0
	fresh := func() spec.Mutex { return new(ticket.Mutex) }
	t.Run("proper", func(t *testing.T) { spec.Check(t, "ticket", 15_000, spec.MutexPrograms(fresh, maxPasses, false)) })
	t.Run("stray", func(t *testing.T) { spec.Check(t, "ticket", 10_000, spec.MutexPrograms(fresh, maxPasses, true)) })
}
