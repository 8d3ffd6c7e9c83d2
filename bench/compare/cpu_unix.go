//go:build unix

package main

import (
	"syscall"
	"time"
)

// cpuSoFar returns the processor time that this process has used, or 0 if unknown.
func cpuSoFar() time.Duration {
	var usage syscall.Rusage
	if syscall.Getrusage(syscall.RUSAGE_SELF, &usage) != nil {
		return 0
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
