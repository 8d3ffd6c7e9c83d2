// Package order has tests that pass with go test, and take locks in an order that could deadlock.
package order

import (
	"log"
	"sync"
	"testing"

	"github.com/proberen/proberen/monitor"
)

func nest(outer, inner sync.Locker) {
	outer.Lock()
	defer outer.Unlock()
	inner.Lock()
	defer inner.Unlock()
}

func TestMutexes(*testing.T) {
	for range 100 {
		var a sync.Mutex
		var b sync.RWMutex
		nest(&a, &b)
		nest(b.RLocker(), &a)
	}
}

func TestOursAndSync(*testing.T) {
	var a sync.Mutex
	var b monitor.Mutex
	nest(&a, &b)
	nest(&b, &a)
}

type lockedWriter struct{ sync.Mutex }

func (w *lockedWriter) Write(p []byte) (int, error) {
	w.Lock()
	defer w.Unlock()
	return len(p), nil
}

type switchWriter struct{ to *lockedWriter }

func (w *switchWriter) Write(p []byte) (int, error) {
	if w.to == nil {
		return len(p), nil
	}
	return w.to.Write(p)
}

func TestThroughTheStandardLibrary(*testing.T) {
	w := new(lockedWriter)
	output := &switchWriter{w}
	logger := log.New(output, "", 0)
	logger.Print("takes the logger's lock and then w")
	output.to = nil
	w.Lock()
	defer w.Unlock()
	logger.Print("takes them the other way round")
}

type parent struct{ sync.Mutex }

type child struct{ sync.Mutex }

func (p *parent) lock() func() { p.Lock(); return p.Unlock }

func (c *child) lock() func() { c.Lock(); return c.Unlock }

// No one child sees both orders, so this is reported only with -classes.
func TestClasses(*testing.T) {
	p := new(parent)
	for _, order := range [][2]func() func(){{p.lock, new(child).lock}, {new(child).lock, p.lock}} {
		unlock := order[0]()
		order[1]()()
		unlock()
	}
}
