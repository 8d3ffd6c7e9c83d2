// Package inline lets a method be inlined although it is larger than the compiler allows. The
// method wraps its body in a function literal, and passes that to [Do] or [Get].
//
// This works because the compiler counts nothing for the body of a literal, and little for the call
// of a parameter. After it has inlined the method it also inlines the literal, as it allows ten
// times the usual size for a literal that is called once. That makes every caller longer, so use it
// only where the cost of a call has been measured to matter. If the compiler changes, only speed is
// lost, and a test in package audit fails.
package inline

// Do calls body.
func Do(body func()) { body() }

// Get calls body and returns its result.
func Get[T any](body func() T) T { return body() }
