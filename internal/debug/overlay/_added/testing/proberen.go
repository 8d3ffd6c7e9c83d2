// This file is added to package testing by "go tool proberen test".

package testing

import "fmt"

// ProberenFinish is called when the tests have run, and reports whether the checks passed.
var ProberenFinish func() (ok bool)

func proberenFinish(m *M, code *int) {
	if *matchList != "" {
		return
	}
	if ProberenFinish == nil {
		panic("proberen: this test binary was built without the checkers")
	}
	if !ProberenFinish() && m.exitCode == 0 {
		fmt.Print(chatty.prefix(), "FAIL\n")
		m.exitCode, *code = 1, 1
	}
}

// ProberenDetach returns a T with the name of t, whose log and result do not reach t.
func ProberenDetach(t *T) *T {
	detached := &T{common: common{name: t.name, creator: t.creator, runner: t.runner}, tstate: t.tstate}
	detached.setOutputWriter()
	detached.resetRaces()
	return detached
}
