//go:build unix && !race && !lockcheck && !model

package main

import (
	"os/exec"
	"syscall"
	"testing"
)

// inOwnProcessGroup returns a function that does to cmd and its children what Ctrl-C would.
func inOwnProcessGroup(_ *testing.T, cmd *exec.Cmd) (interrupt func() error) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	return func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGINT) }
}
