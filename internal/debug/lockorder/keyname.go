package lockorder

import (
	"fmt"
	"reflect"
	"strconv"
	"unsafe"

	"github.com/proberen/proberen/internal/sys/race"
)

// KeyName is a copy of a key, kept so that it can be shown. Every lock call copies one several
// times, so it is small, and the commonest types of key are stored without an allocation.
type KeyName struct {
	value  any   // the key itself, or a textKey or a numberKey
	number int64 // the length of a textKey, or the value of a numberKey
}

type (
	textKey   *byte // the first byte of a string
	numberKey struct{}
)

// keysPublished is only an address for the race detector. A key is made on one goroutine and
// shown on another, and the detector cannot see the mutex that orders the two.
var keysPublished byte

// NameOf returns the KeyName of key.
func NameOf[K comparable](key K) (name KeyName) {
	switch k := any(key).(type) {
	case string:
		name = KeyName{textKey(unsafe.StringData(k)), int64(len(k))}
	case int:
		name = KeyName{numberKey{}, int64(k)}
	case int64:
		name = KeyName{numberKey{}, k}
	default:
		name = KeyName{value: key}
	}
	race.Release(&keysPublished)
	return name
}

// String returns the key as a Go programmer would write it, or as its String method does. It
// never follows a pointer or calls a pointer's method, which might need the very lock that is stuck.
func (k KeyName) String() string {
	race.Acquire(&keysPublished)
	switch value := k.value.(type) {
	case textKey:
		return strconv.Quote(unsafe.String(value, k.number))
	case numberKey:
		return strconv.FormatInt(k.number, 10)
	}
	v := reflect.ValueOf(k.value)
	if _, isStringer := k.value.(fmt.Stringer); v.Kind() == reflect.Pointer {
		return fmt.Sprintf("(%T)(%#x)", k.value, v.Pointer())
	} else if isStringer || v.CanUint() {
		return fmt.Sprint(k.value)
	}
	return fmt.Sprintf("%#v", k.value)
}
