// Package machine is what the library needs of the runtime beside atomics: parking,
// pausing, yielding, pooling, the clock, and the end of a context.
//
// Shipped code reaches these through this package alone, so that under -tags model the
// model checker can stand in for them.
package machine
