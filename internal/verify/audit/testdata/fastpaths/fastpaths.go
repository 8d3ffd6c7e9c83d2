// Package fastpaths calls, as a user would, each method that must inline.
package fastpaths

import (
	"context"

	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/semaphore"
	"github.com/proberen/proberen/spin"
)

func SpinTASLock(m *spin.TAS)   { m.Lock() }   // want
func SpinTASUnlock(m *spin.TAS) { m.Unlock() } // want

func SpinMutexLock(m *spin.Mutex)   { m.Lock() }   // want
func SpinMutexUnlock(m *spin.Mutex) { m.Unlock() } // want

func MonitorMutexLock(m *monitor.Mutex)   { m.Lock() }   // want
func MonitorMutexUnlock(m *monitor.Mutex) { m.Unlock() } // want

func RwlockPhaseFairLock(m *rwlock.PhaseFair)    { m.Lock() }    // want
func RwlockPhaseFairUnlock(m *rwlock.PhaseFair)  { m.Unlock() }  // want
func RwlockPhaseFairRLock(m *rwlock.PhaseFair)   { m.RLock() }   // want
func RwlockPhaseFairRUnlock(m *rwlock.PhaseFair) { m.RUnlock() } // want

func RwlockReaderPriorityLock(m *rwlock.ReaderPriority)    { m.Lock() }    // want
func RwlockReaderPriorityUnlock(m *rwlock.ReaderPriority)  { m.Unlock() }  // want
func RwlockReaderPriorityRLock(m *rwlock.ReaderPriority)   { m.RLock() }   // want
func RwlockReaderPriorityRUnlock(m *rwlock.ReaderPriority) { m.RUnlock() } // want

func RwlockWriterPriorityLock(m *rwlock.WriterPriority)    { m.Lock() }    // want
func RwlockWriterPriorityUnlock(m *rwlock.WriterPriority)  { m.Unlock() }  // want
func RwlockWriterPriorityRLock(m *rwlock.WriterPriority)   { m.RLock() }   // want
func RwlockWriterPriorityRUnlock(m *rwlock.WriterPriority) { m.RUnlock() } // want

func MonitorCondSignal(m *monitor.Cond)    { m.Signal() }    // want
func MonitorCondBroadcast(m *monitor.Cond) { m.Broadcast() } // want

func WeightedAcquire(ctx context.Context, m *semaphore.Weighted) { _ = m.Acquire(ctx, 1) } // want
func WeightedRelease(m *semaphore.Weighted)                      { m.Release(1) }          // want

func ShardedRLock(m *rwlock.Sharded)   { m.RLock() }   // want
func ShardedRUnlock(m *rwlock.Sharded) { m.RUnlock() } // want
