// This program has a cycle of classes, in code whose source seems to be missing.
package main

import (
	"fmt"

	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/monitor"
)

func main() {
	lockcheck.SetClasses(true)
	lockcheck.SetHandler(func(r *lockcheck.Report) { fmt.Println(r) })
	var parent, first, second monitor.Mutex
	unlock := lockChild(&first)
	lockParent(&parent)()
	unlock()
	defer lockParent(&parent)()
	lockChild(&second)()
}

//line missing.go:1
func lockParent(mu *monitor.Mutex) (unlock func()) {
	mu.Lock()
	return mu.Unlock
}

func lockChild(mu *monitor.Mutex) (unlock func()) {
	mu.Lock()
	return mu.Unlock
}
