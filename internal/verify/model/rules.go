package model

import "unsafe"

// The rules here hold for every program that is checked.

// Guarding notes whether the caller holds a guard from now on. It must not take a second.
func Guarding(held bool) {
	if active != nil {
		Assert(active.current.guarding != held, "a guard was taken under a guard, or dropped twice")
		active.current.guarding = held
	}
}

// Unguarded fails the schedule if the caller holds a guard, for which others would spin
// while it does something slow.
func Unguarded(action string) {
	if active != nil && active.current.guarding {
		Failf("a task may not %s under a guard", action)
	}
}

// Retire zeroes *p, as its last user may, and fails the schedule if a task goes on to
// change a [Word] in it or, unless mayRead, to look at one.
func Retire[T any](p *T, mayRead bool) {
	Step("retire")
	var zero T
	*p = zero
	active.retired = retirement{start: unsafe.Pointer(p), size: unsafe.Sizeof(zero), mayRead: mayRead}
}

type retirement struct {
	start   unsafe.Pointer
	size    uintptr
	mayRead bool
}

func (r *retirement) check(word unsafe.Pointer, wrote bool) {
	if uintptr(word)-uintptr(r.start) < r.size && (wrote || !r.mayRead) {
		Failf("a value was touched after its last user had retired it")
	}
}
