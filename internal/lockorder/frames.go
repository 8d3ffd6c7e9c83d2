package lockorder

import (
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/proberen/proberen/internal/stack"
)

// Module starts the path of every package of this library.
const Module = "github.com/proberen/proberen/"

// scaffolding matches the functions that only start the user's.
var scaffolding = regexp.MustCompile(`^(runtime|testing|testing/synctest|internal/synctest)\.|^sync\.\(\*WaitGroup\)\.Go\.`)

func userFrames(pcs []uintptr) []runtime.Frame {
	return slices.DeleteFunc(stack.Frames(pcs), func(f runtime.Frame) bool {
		ours := strings.HasPrefix(f.Function, Module) && !strings.HasSuffix(f.File, "_test.go")
		return ours || scaffolding.MatchString(f.Function)
	})
}
