package stack

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestModuleDir(t *testing.T) {
	_, file, _, _ := runtime.Caller(0)
	assert.Equal(t, file, moduleDir+"internal/debug/stack/ours_test.go")
}

func TestIsOurs(t *testing.T) {
	defer func(previous string) { mainPackage = previous }(mainPackage)
	mainPackage = Module + "tool"
	for _, c := range []struct {
		name, function, file string
		ours                 bool
	}{
		{"a method", Module + "lock.(*Mutex).Lock", moduleDir + "lock/mutex.go", true},
		{"our closure inlined into a user", "example.com/bank.pay.(*Mutex).Lock.func1", moduleDir + "lock/mutex.go", true},
		{"our closure inlined into main", "main.main.(*Mutex).Lock.func1", moduleDir + "lock/mutex.go", true},
		{"our closure inlined into a defer", "main.main.deferwrap1.(*Mutex).Unlock.1", moduleDir + "lock/mutex.go", true},
		{"the user's closure", "example.com/bank.pay.func1", "/bank/pay.go", false},
		{"a test", Module + "lock.TestLock.func1", moduleDir + "lock/mutex_test.go", false},
		{"a command in the module", "main.main.func1", moduleDir + "tool/main.go", false},
		{"a test program", "example.com/bank.pay.func1", moduleDir + "lock/testdata/bank/pay.go", false},
		{"a folder beside the module", "example.com/bank.pay.func1", moduleDir[:len(moduleDir)-1] + "2/pay.go", false},
	} {
		assert.Equal(t, c.ours, IsOurs(runtime.Frame{Function: c.function, File: c.file}), c.name)
	}
}
