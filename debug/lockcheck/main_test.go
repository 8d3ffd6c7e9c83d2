package lockcheck_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/proberen/proberen/debug/lockcheck"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestKindString(t *testing.T) {
	assert.Equal(t, "Order Reentry NotHeld Kind(7)",
		fmt.Sprint(lockcheck.Order, lockcheck.Reentry, lockcheck.NotHeld, lockcheck.Kind(7)))
}
