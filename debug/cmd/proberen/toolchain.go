package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/proberen/proberen/internal/debug/overlay"
)

// A toolchain is the Go installation that the go command selects in the working directory.
type toolchain struct {
	GOROOT, GOVERSION, GOMODCACHE, GOFLAGS string

	program string   // the go command
	env     []string // what it needs in its environment, beside ours
}

func findToolchain(cache overlay.Cache) (*toolchain, error) {
	t := &toolchain{program: "go"}
	output, err := t.output("env", "-json", "GOROOT", "GOVERSION", "GOMODCACHE", "GOFLAGS")
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(output, t); err != nil {
		return nil, fmt.Errorf("go env: %w", err)
	}
	// The go command refuses an overlay for a file in the module cache, where a downloaded
	// toolchain lives. It goes by the path alone, so a link to the toolchain will do.
	if t.inModuleCache(t.GOROOT) {
		if t.GOROOT, err = cache.Link(t.GOROOT); err != nil {
			return nil, fmt.Errorf("%s is in the module cache, and can be instrumented only through a symbolic link: %w", t.GOVERSION, err)
		}
		t.program, t.env = filepath.Join(t.GOROOT, "bin", "go"), []string{"GOROOT=" + t.GOROOT}
	}
	return t, nil
}

func (t *toolchain) inModuleCache(path string) bool {
	relative, err := filepath.Rel(t.GOMODCACHE, path)
	return err == nil && filepath.IsLocal(relative)
}

func (t *toolchain) command(args ...string) *exec.Cmd {
	cmd := exec.Command(t.program, args...)
	cmd.Env = append(os.Environ(), t.env...)
	return cmd
}

// output runs the go command. If that fails, the error is what it printed.
func (t *toolchain) output(args ...string) ([]byte, error) {
	output, err := t.command(args...).Output()
	if failed, ok := errors.AsType[*exec.ExitError](err); ok && len(failed.Stderr) > 0 {
		err = errors.New(strings.TrimSpace(string(failed.Stderr)))
	}
	return output, err
}

// A listedPackage is what go list says of a package.
type listedPackage struct {
	Dir, ImportPath, Name     string
	TestGoFiles, XTestGoFiles []string
	Error                     *struct{ Err string }
}

// list returns the packages that match the patterns, including those that have errors.
func (t *toolchain) list(line *commandLine, patterns ...string) (packages []listedPackage, err error) {
	args := []string{"list", "-e", "-find", "-json=Dir,ImportPath,Name,TestGoFiles,XTestGoFiles,Error", line.tagsFlag()}
	output, err := t.output(append(append(args, line.only(goListFlags)...), patterns...)...)
	if err != nil {
		return nil, err
	}
	for decoder := json.NewDecoder(bytes.NewReader(output)); ; {
		var p listedPackage
		if err := decoder.Decode(&p); errors.Is(err, io.EOF) {
			return packages, nil
		} else if err != nil {
			return nil, fmt.Errorf("go list: %w", err)
		}
		packages = append(packages, p)
	}
}
