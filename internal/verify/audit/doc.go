// Package audit has only tests: those of promises that span the whole library, and
// those that need the toolchain to check.
package audit
