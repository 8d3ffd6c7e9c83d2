package model

import (
	"reflect"
	"unsafe"
)

// The rules here hold for every program that is checked.

// HoldingQueueLock notes whether the caller holds a guard from now on. It must not take a second.
func HoldingQueueLock(held bool) {
	if active != nil {
		Assert(active.current.guarding != held, "a guard was taken under a guard, or dropped twice")
		active.current.guarding = held
	}
}

// OutsideQueueLock fails the schedule if the caller holds a guard, for which others would spin
// while it does something slow.
func OutsideQueueLock(action string) {
	if active != nil && active.current.guarding {
		Failf("a task may not %s under a guard", action)
	}
}

// Retire zeroes *p, as its last user may, and fails the schedule if a task goes on to
// change it or, unless mayRead, to look at an atomic word in it. A run retires one value.
func Retire[T any](p *T, mayRead bool) { RetireValue(reflect.ValueOf(p).Elem(), mayRead) }

// RetireValue is [Retire] for an addressable value.
func RetireValue(value reflect.Value, mayRead bool) {
	Step("retire")
	value.SetZero()
	active.retired = retirement{value: value, start: value.UnsafeAddr(), size: value.Type().Size(), mayRead: mayRead}
}

type retirement struct {
	value       reflect.Value
	start, size uintptr
	mayRead     bool
}

const touched = "a value was touched after its last user had retired it"

// Touch notes an atomic access to *word, for one that is not a [Word].
func Touch[T any](word *T, wrote bool) {
	if active != nil {
		active.retired.check(unsafe.Pointer(word), wrote)
	}
}

func (r *retirement) check(word unsafe.Pointer, wrote bool) {
	if uintptr(word)-r.start < r.size && (wrote || !r.mayRead) {
		Failf(touched)
	}
}

// checkPlain catches a write that is not a step.
func (r *retirement) checkPlain() { Assert(r.size == 0 || r.value.IsZero(), touched) }
