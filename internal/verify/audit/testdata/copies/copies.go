// Package copies copies every public type, which go vet must report.
package copies

import (
	"github.com/proberen/proberen/bakery"
	"github.com/proberen/proberen/barrier"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/peterson"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/semaphore"
	"github.com/proberen/proberen/spin"
	"github.com/proberen/proberen/ticket"
)

func _(bakery.Mutex)            {} // want
func _(barrier.Barrier)         {} // want
func _(barrier.Phaser)          {} // want
func _(barrier.TwoPhase)        {} // want
func _(barrier.WaitGroup)       {} // want
func _(monitor.Cond)            {} // want
func _(monitor.KeyedMutex[int]) {} // want
func _(monitor.Monitor[int])    {} // want
func _(monitor.Mutex)           {} // want
func _(monitor.Once[int])       {} // want
func _(peterson.Mutex)          {} // want
func _(peterson.Tournament)     {} // want
func _(rwlock.Guarded[int])     {} // want
func _(rwlock.Keyed[int])       {} // want
func _(rwlock.PhaseFair)        {} // want
func _(rwlock.ReaderPriority)   {} // want
func _(rwlock.Sharded)          {} // want
func _(rwlock.WriterPriority)   {} // want
func _(semaphore.Binary)        {} // want
func _(semaphore.Counting)      {} // want
func _(semaphore.FromBinary)    {} // want
func _(semaphore.Keyed[int])    {} // want
func _(semaphore.Weighted)      {} // want
func _(spin.Burns)              {} // want
func _(spin.Mutex)              {} // want
func _(spin.TAS)                {} // want
func _(ticket.Mutex)            {} // want
