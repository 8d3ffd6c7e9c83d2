package lockorder

import (
	"regexp"
	"runtime"
	"slices"

	"github.com/proberen/proberen/internal/debug/stack"
)

// scaffolding matches the functions that only start the user's.
var scaffolding = regexp.MustCompile(`^(runtime|testing|testing/synctest|internal/synctest)\.|^sync\.\(\*WaitGroup\)\.Go\.`)

func userFrames(pcs []uintptr) []runtime.Frame {
	return slices.DeleteFunc(stack.Frames(pcs), func(f runtime.Frame) bool {
		return stack.IsOurs(f) || scaffolding.MatchString(f.Function)
	})
}
