// Package inline lets a method inline that is over the compiler's budget.
//
// The compiler charges little for a call of a parameter, and nothing for the body of a
// function literal; it then inlines the literal, which is called once, under a budget
// ten times as large. That makes every caller longer, so it is for where a call has been
// measured to matter. Should the compiler change, only speed is lost, and package audit
// says so.
package inline

// Do calls body.
func Do(body func()) { body() }

// Get returns what body does.
func Get[T any](body func() T) T { return body() }
