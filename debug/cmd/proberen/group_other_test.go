//go:build !unix && !race && !lockcheck && !model

package main

import (
	"os/exec"
	"testing"
)

func inOwnProcessGroup(t *testing.T, _ *exec.Cmd) (interrupt func() error) {
	t.Skip("needs process groups")
	return nil
}
