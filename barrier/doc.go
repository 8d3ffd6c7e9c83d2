// Package barrier makes a group of goroutines wait for each other.
//
//   - [WaitGroup] replaces sync.WaitGroup, and its wait can be cancelled.
//   - [Barrier] is the one to use for a fixed group working in lock step. It can
//     run an action between rounds, and tells everyone if a party gives up.
//   - [Phaser] is for a group whose size changes, or whose members have something
//     to do between arriving and waiting.
//   - [TwoPhase] is the textbook's two-turnstile barrier, made of semaphores.
//
// In the terms of the Go memory model, every party's arrival in a round is
// synchronized before any successful return from that round. No barrier may be
// copied.
package barrier

import "errors"

// ErrBroken means that a round cannot pass: one of its parties gave up, its action
// failed, or the barrier was reset.
var ErrBroken = errors.New("barrier: broken")

func checkParties(parties int) {
	if parties < 1 {
		panic("barrier: fewer than one party")
	}
}
