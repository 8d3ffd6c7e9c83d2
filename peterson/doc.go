// Package peterson provides Peterson's locks ("Myths About the Mutual Exclusion
// Problem", 1981), which need atomic loads and stores and nothing else.
//
// [Mutex] serves two participants and [Tournament] any number. They are for
// teaching, and for measuring what read-modify-write instructions buy; in
// production monitor.Mutex is faster and needs no ids.
//
// Participants are numbered from 0, and one goroutine uses an id at a time. Every
// method panics if its id is out of range, and the locking ones if it is already
// in use. That check is made of loads and stores too, so it can miss two
// goroutines that claim one id at the same instant.
//
// In the terms of the Go memory model, each unlock is synchronized before the
// next successful lock. No lock is re-entrant, and one goroutine may unlock
// what another has locked, if it uses the same id.
//
// Waiters spin and yield but never park: they make progress at GOMAXPROCS=1, but
// burn CPU, and keep time from advancing in a testing/synctest bubble.
package peterson

import "github.com/proberen/proberen/internal/engine/indexed"

const pkg indexed.Package = "peterson"
