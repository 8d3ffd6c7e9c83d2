package lockorder

import (
	"fmt"
	"reflect"
	"strconv"

	"github.com/proberen/proberen/internal/sys/race"
)

// KeyName is a copy of a key, kept so that it can be shown. The commonest types of key are stored
// without an allocation. The zero value is no key.
type KeyName struct {
	kind   keyKind
	text   string
	number int64
	other  any
}

type keyKind uint8

const (
	noKey keyKind = iota
	textKey
	numberKey
	otherKey
)

// keysPublished is only an address for the race detector. A key is made on one goroutine and
// shown on another, and the detector cannot see the mutex that orders the two.
var keysPublished byte

// NameOf returns the KeyName of key.
func NameOf[K comparable](key K) (name KeyName) {
	switch k := any(key).(type) {
	case string:
		name = KeyName{kind: textKey, text: k}
	case int:
		name = KeyName{kind: numberKey, number: int64(k)}
	case int64:
		name = KeyName{kind: numberKey, number: k}
	default:
		name = KeyName{kind: otherKey, other: key}
	}
	race.Release(&keysPublished)
	return name
}

// String returns the key as a Go programmer would write it, or as its String method does. It
// never follows a pointer or calls a pointer's method, which might need the very lock that is stuck.
func (k KeyName) String() string {
	race.Acquire(&keysPublished)
	switch k.kind {
	case textKey:
		return strconv.Quote(k.text)
	case numberKey:
		return strconv.FormatInt(k.number, 10)
	}
	v := reflect.ValueOf(k.other)
	if _, isStringer := k.other.(fmt.Stringer); v.Kind() == reflect.Pointer {
		return fmt.Sprintf("(%T)(%#x)", k.other, v.Pointer())
	} else if isStringer || v.CanUint() {
		return fmt.Sprint(k.other)
	}
	return fmt.Sprintf("%#v", k.other)
}
