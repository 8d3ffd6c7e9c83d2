//go:build lockcheck && !model

package hook

import (
	"reflect"
	"strings"
	"sync"

	"github.com/proberen/proberen/internal/debug/lockorder"
	"github.com/proberen/proberen/internal/debug/stack"
)

// A view is a Locker for one key or one side of a lock.
type view interface{ Hook() (Key, Mode) }

// mostWrappers ends a search through Lockers that wrap each other in a loop.
const mostWrappers = 64

// syncReadLocker is the type that the result of sync.RWMutex.RLocker points to.
var syncReadLocker = reflect.TypeOf(new(sync.RWMutex).RLocker()).Elem()

// Checked returns the lock that l locks, and in which mode. It reports false if l does not lead
// to a lock that the checker sees.
//
// It uses reflection, because a method for the purpose would be part of each lock's public API.
func Checked(l sync.Locker) (_ lockorder.Lock, _ lockorder.Mode, ok bool) {
	v := reflect.ValueOf(l)
	for i := 0; i < mostWrappers && v.IsValid(); i++ {
		switch kind := v.Kind(); {
		case kind == reflect.Pointer || kind == reflect.Interface:
			v = v.Elem()
		case kind != reflect.Struct:
			return lockorder.Lock{}, 0, false
		case !v.CanAddr():
			copied := reflect.New(v.Type()).Elem()
			copied.Set(v)
			v = copied
		case v.Type() == reflect.TypeFor[Lock]():
			return (*Lock)(v.Addr().UnsafePointer()).Whole().checked(), lockorder.Exclusive, true
		case v.Type() == reflect.TypeFor[sync.Mutex](), v.Type() == reflect.TypeFor[sync.RWMutex]():
			return lockorder.At(v.Addr().UnsafePointer()), lockorder.Exclusive, lockorder.SeesSync
		case v.Type() == syncReadLocker:
			return lockorder.At(v.Addr().UnsafePointer()), lockorder.Shared, lockorder.SeesSync
		case isOurs(v.Type()) && reflect.PointerTo(v.Type()).Implements(reflect.TypeFor[view]()):
			k, mode := v.Addr().Interface().(view).Hook()
			return k.checked(), checkedModes[mode], mode != Permit
		default:
			v = inner(v)
		}
	}
	return lockorder.Lock{}, 0, false
}

// inner returns the field of the struct v that leads to its lock, or the zero Value if there is
// none. If v embeds exactly one Locker, it is that. Otherwise, in a type of ours, it is the first field.
func inner(v reflect.Value) reflect.Value {
	t, field, embedded := v.Type(), 0, 0
	for i := range t.NumField() {
		if f := t.Field(i); f.Anonymous && isLocker(f.Type) {
			field = i
			embedded++
		}
	}
	if embedded != 1 && (!isOurs(t) || t.NumField() == 0) {
		return reflect.Value{}
	}
	// Package reflect restricts the use of an unexported field, but not of a new pointer to it.
	return reflect.NewAt(t.Field(field).Type, v.Field(field).Addr().UnsafePointer()).Elem()
}

func isLocker(t reflect.Type) bool {
	locker := reflect.TypeFor[sync.Locker]()
	return t.Implements(locker) || t.Kind() == reflect.Struct && reflect.PointerTo(t).Implements(locker)
}

func isOurs(t reflect.Type) bool {
	return strings.HasPrefix(t.PkgPath(), stack.Module) && !strings.HasSuffix(t.PkgPath(), "_test")
}
