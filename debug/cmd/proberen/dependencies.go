//go:build proberen

package main

// The test binaries import this package, although the command does not. The go command reads
// imports under every build tag, so this one makes go mod vendor and go mod tidy keep it.
import _ "github.com/proberen/proberen/debug/interleave"
