//go:build lockcheck && !model

package hook

import (
	"reflect"
	"strings"
	"sync"

	"github.com/proberen/proberen/internal/debug/stack"
)

// A view is a Locker for one key or one side of a lock.
type view interface{ Hook() (Key, Mode) }

// mostWrappers ends a search through Lockers that wrap each other.
const mostWrappers = 64

// find returns the lock behind l, or the zero Key. It uses reflection because a method for
// the purpose would be part of each lock's API.
func find(l sync.Locker) (Key, Mode) {
	v := reflect.ValueOf(l)
	for i := 0; i < mostWrappers && v.IsValid(); i++ {
		switch kind := v.Kind(); {
		case kind == reflect.Pointer || kind == reflect.Interface:
			v = v.Elem()
		case kind != reflect.Struct:
			return Key{}, 0
		case !v.CanAddr():
			copied := reflect.New(v.Type()).Elem()
			copied.Set(v)
			v = copied
		case v.Type() == reflect.TypeFor[Lock]():
			return (*Lock)(v.Addr().UnsafePointer()).Whole(), Exclusive
		case isOurs(v.Type()) && reflect.PointerTo(v.Type()).Implements(reflect.TypeFor[view]()):
			return v.Addr().Interface().(view).Hook()
		default:
			v = inner(v)
		}
	}
	return Key{}, 0
}

// inner returns the field of the struct v that leads to its lock, or the zero Value. That is
// the one Locker that it embeds, or else the first field of a type of ours.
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
	// By way of its address, even an unexported field may be used.
	return reflect.NewAt(t.Field(field).Type, v.Field(field).Addr().UnsafePointer()).Elem()
}

func isLocker(t reflect.Type) bool {
	locker := reflect.TypeFor[sync.Locker]()
	return t.Implements(locker) || t.Kind() == reflect.Struct && reflect.PointerTo(t).Implements(locker)
}

func isOurs(t reflect.Type) bool {
	return strings.HasPrefix(t.PkgPath(), stack.Module) && !strings.HasSuffix(t.PkgPath(), "_test")
}
