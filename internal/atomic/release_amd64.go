//go:build !race && !model && !purego

package atomic

// StoreRelease stores value after all of the caller's earlier reads and writes,
// and returns what the word held just before. The read and the store are two
// steps, so nobody else may change the word meanwhile.
//
// The caller's later loads may overtake the store. That rules it out for
// Peterson's and Lamport's protocols, and for a store that is followed by a
// look at whether anyone waits.
//
//go:noescape
func StoreRelease(word *Uint32, value uint32) (old uint32)
