// Package race tells the race detector about orderings that it cannot see, and
// hides ones that it should not. Without -race every call compiles to nothing.
package race
