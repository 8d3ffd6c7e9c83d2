package lockorder

import "github.com/proberen/proberen/internal/debug/goroutine"

// Acquiring checks a call that may wait for l. If the handler panics, the call has not begun.
func (l Lock) Acquiring(mode Mode) { l.ask(mode, false) }

// Upgrading is Acquiring for a reader that wants to write.
func (l Lock) Upgrading() { l.ask(Exclusive, true) }

//go:norace
func (l Lock) ask(mode Mode, upgrading bool) {
	g := goroutine.ID()
	enter()
	h := l.newHold(g, mode)
	var upgraded *hold
	if upgrading {
		upgraded = own(g, h.lock, nil)
	}
	found := h.check(upgraded)
	if found == nil {
		h.await()
	}
	leave()
	if found != nil {
		deliver(found)
		l.Awaiting(mode)
	}
}

// check returns what is wrong with the request h, which is not held up by the hold except.
//
//go:norace
func (h *hold) check(except *hold) []finding {
	switch held := own(h.goroutine, h.lock, except); {
	case held == nil:
		return h.recordOrders()
	case h.mode.waitsFor(held.mode):
		return []finding{{Reentry, []*acquisition{h.copyUnder(nil), held.copyUnder(nil)}}}
	default:
		return nil // while this goroutine reads, no writer can hold the lock
	}
}

// Awaiting is Acquiring without the check.
//
//go:norace
func (l Lock) Awaiting(mode Mode) {
	g := goroutine.ID()
	enter()
	defer leave()
	l.newHold(g, mode).await()
}

// Relocking checks, while the caller still holds l, its plan to unlock it and lock it again.
//
//go:norace
func (l Lock) Relocking(mode Mode) {
	g := goroutine.ID()
	var found []finding
	enter()
	h := l.newHold(g, mode)
	if held := own(g, h.lock, nil); held != nil {
		held.detach()
		found = h.check(nil)
		held.attach(activities.put(pair{a: g}))
	}
	h.recycle()
	leave()
	deliver(found)
}

// Acquired ends any call for l, which got it if ok.
//
//go:norace
func (l Lock) Acquired(mode Mode, ok bool) {
	g := goroutine.ID()
	enter()
	defer leave()
	a := activities.put(pair{a: g})
	h := a.waiting
	if a.waiting = nil; h == nil || h.lock != l.name() || h.mode != mode {
		h = l.newHold(g, mode)
	}
	if ok {
		h.attach(a)
	} else {
		h.recycle()
		a.retireIfIdle(g)
	}
}

// Releasing comes before a release of l, by any goroutine.
//
//go:norace
func (l Lock) Releasing(mode Mode) {
	enter()
	defer leave()
	release(l.name(), mode)
}

// Disown makes one of the caller's holds on l, if it has any, nobody's.
//
//go:norace
func (l Lock) Disown() {
	g := goroutine.ID()
	enter()
	defer leave()
	if h := own(g, l.name(), nil); h != nil {
		h.disown(disowned)
	}
}

// AssertHeld reports unless the caller holds l, and exclusively if that is the mode.
func (l Lock) AssertHeld(mode Mode) { deliver(l.checkHeld(goroutine.ID(), mode)) }

//go:norace
func (l Lock) checkHeld(g uint64, mode Mode) []finding {
	enter()
	defer leave()
	lock := l.name()
	if h := own(g, lock, nil); h != nil && (mode != Exclusive || h.mode == Exclusive) {
		return nil
	}
	involved := []*acquisition{l.newHold(g, mode).copyUnder(nil)}
	if all := holders.get(lock); all != nil {
		for k := all.first; k != nil; k = k.next {
			if mode != Exclusive && k.item.ownership == doubtful {
				return nil
			}
			involved = append(involved, k.item.copyUnder(nil))
		}
	}
	return []finding{{NotHeld, involved}}
}
