package spec

import (
	"context"
	"fmt"
	"strings"
)

// Result is what a call returned, in words.
type Result string

// The results that every type has.
const (
	OK       Result = "ok"    // the call returned nothing, true or a nil error
	False    Result = "false" // it returned false
	Canceled Result = "ctx.Err()"
	Panicked Result = "panic" // it panicked with one of its package's own messages
)

const errorPrefix = "error: "

// Bool returns OK or False.
func Bool(ok bool) Result {
	if ok {
		return OK
	}
	return False
}

// Err returns OK for nil, Canceled for exactly the error of a cancelled context, and
// otherwise the error's text.
func Err(err error) Result {
	if err == nil {
		return OK
	}
	if err == context.Canceled { //nolint:errorlint // must be exact
		return Canceled
	}
	return Result(errorPrefix + err.Error())
}

// Value returns the result that stands for v.
func Value[T any](v T) Result { return Result(fmt.Sprint(v)) }

// succeeded reports whether the call got what it asked for.
func (r Result) succeeded() bool {
	return r != False && r != Canceled && r != Panicked && !strings.HasPrefix(string(r), errorPrefix)
}
