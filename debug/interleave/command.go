//go:build proberen

package interleave

// The command "go tool proberen test" sets the build tag, and makes each test binary import this
// package, since the user's module may not import an internal one.
import _ "github.com/proberen/proberen/internal/debug/attach"
