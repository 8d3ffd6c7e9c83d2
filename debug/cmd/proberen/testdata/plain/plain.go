// Package plain is an ordinary package, with a TestMain, a flag and an external test.
package plain

import "sync/atomic"

// Count returns how often it has been called.
func Count(calls *atomic.Int32) int32 { return calls.Add(1) }
