// Package hang has tests that never end.
package hang

import (
	"fmt"
	"sync"
	"testing"
	"time"
)

func TestOnceReenters(*testing.T) {
	var once sync.Once
	once.Do(func() { once.Do(func() {}) })
}

func TestSleeps(*testing.T) {
	fmt.Println("asleep")
	time.Sleep(time.Hour)
}
