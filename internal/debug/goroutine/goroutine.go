// Package goroutine says which goroutine is running.
//
// On amd64 and arm64 that takes nanoseconds. Elsewhere, and under -tags purego, the answer
// comes from the runtime's traceback and takes microseconds.
//
// A C thread that calls into Go borrows a goroutine, which the runtime lends to another thread
// once the first has exited. The two then have the same ID.
package goroutine

import (
	"bytes"
	"runtime"

	"github.com/proberen/proberen/internal/sys/machine"
)

const headerPrefix = "goroutine "

var headers machine.Pool[[len(headerPrefix) + 20]byte]

// tracedID reads the caller's number from the first line of its traceback.
func tracedID() uint64 {
	header := headers.Get()
	defer headers.Put(header)
	return parseID(header[:runtime.Stack(header[:], false)])
}

// parseID returns the number in a line such as "goroutine 7 [running]:".
func parseID(header []byte) (id uint64) {
	for _, c := range header[len(headerPrefix):] {
		if c < '0' || c > '9' {
			break
		}
		id = 10*id + uint64(c-'0')
	}
	return id
}

// Traceback returns the caller's traceback. If all is true it returns every goroutine's, for
// which it stops the world.
func Traceback(all bool) []byte {
	for size := 1 << 11; ; size *= 8 {
		buffer := make([]byte, size)
		if n := runtime.Stack(buffer, all); n < size {
			return buffer[:n]
		}
	}
}

// Live returns the ID of every goroutine that has not exited. It stops the world.
func Live() map[uint64]bool {
	live := make(map[uint64]bool)
	for line := range bytes.Lines(Traceback(true)) {
		if bytes.HasPrefix(line, []byte(headerPrefix)) {
			live[parseID(line)] = true
		}
	}
	return live
}
