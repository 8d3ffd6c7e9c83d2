// Package atomic is the library's atomic words.
//
// In an ordinary build they are those of sync/atomic. Under -race the detector cannot
// see them, and under -tags model each operation is a step of the model checker, which
// thereby runs the very code that ships.
package atomic
