//go:build !amd64 || race || model || purego

package atomic

// StoreRelease stores value after all of the caller's earlier reads and writes,
// and returns what the word held just before. The read and the store are two
// steps, so nobody else may change the word meanwhile.
//
// Callers may count on release order only, which is all that amd64 gives.
func StoreRelease(word *Uint32, value uint32) (old uint32) {
	old = word.Load()
	word.Store(value)
	return old
}
