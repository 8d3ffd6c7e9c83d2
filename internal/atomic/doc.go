// Package atomic is the ground that the library stands on: atomic words,
// parking, pausing, yielding, pooling and the clock.
//
// Shipped code reaches these through this package alone. In an ordinary build
// they are aliases and inlined calls. Under -tags model they report to the
// model checker, which thereby runs the very code that ships.
package atomic
