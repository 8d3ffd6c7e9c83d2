// Package atomic provides the atomic words that the library's algorithms use.
//
// In an ordinary build they are those of sync/atomic. Under -race they are stand-ins that the race
// detector cannot see. Under -tags model each operation is a step of the model checker, which can
// therefore run the very code that ships.
package atomic
