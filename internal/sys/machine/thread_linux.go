//go:build !model

package machine

import "syscall"

// YieldThread lets other threads run on this core.
func YieldThread() { _, _, _ = syscall.RawSyscall(syscall.SYS_SCHED_YIELD, 0, 0, 0) }
