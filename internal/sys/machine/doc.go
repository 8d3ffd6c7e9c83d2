// Package machine provides what the library needs from the runtime, apart from atomics: parking and
// starting goroutines, pausing, yielding, pooling, the clock, and noticing that a context has
// ended.
//
// Shipped code reaches these only through this package. So under -tags model the model checker can
// stand in for all of them, which is what the files named *_model.go do.
package machine
