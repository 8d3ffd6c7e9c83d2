package plain_test

import (
	"sync/atomic"
	"testing"
	"testing/synctest"

	"bank/plain"
)

func TestExternal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls atomic.Int32
		go plain.Count(&calls)
		if synctest.Wait(); plain.Count(&calls) != 2 {
			t.Fatal("a call was lost")
		}
	})
}
