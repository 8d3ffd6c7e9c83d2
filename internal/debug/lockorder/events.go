package lockorder

import (
	"time"

	"github.com/proberen/proberen/internal/debug/goroutine"
)

// This file has the calls by which a lock tells the checker what it is doing.

// Acquiring checks a call that may wait for l. It may panic with a report, or run a handler that
// does. The checker then takes it that the call never began.
func (l Lock) Acquiring(mode Mode) { l.ask(mode, false) }

// Upgrading is Acquiring for a reader that wants to write.
func (l Lock) Upgrading() { l.ask(Exclusive, true) }

//go:norace
func (l *Lock) ask(mode Mode, upgrading bool) {
	if l.isZero() {
		return
	}
	c := whoCalls()
	mutex.lock()
	h := l.newHold(c, mode)
	h.classify()
	var upgraded *hold
	if h.upgrading = upgrading; upgrading {
		upgraded = own(c.goroutine, h.lock, nil)
	}
	if collection.started {
		collection.sortOutIfLong()
		if l.address == nil || l.hasReaders {
			h.recordWriter()
		}
	}
	found := h.check(upgraded)
	if found != nil {
		// A handler may panic, or take other locks, so the wait is recorded only after it returns.
		mutex.unlock()
		deliver(found)
		mutex.lock()
	}
	h.await()
	needsAlarm := c.time.inBubble() && c.run == 0 && h.waitsForItself()
	mutex.unlock()
	if needsAlarm {
		h.alarm = alarmIfBubbleIsStuck() // Only this goroutine uses the field.
	}
}

// check looks for what is wrong with the request h, and returns what a handler should be given.
// The request does not wait for the hold except, which may be nil.
//
//go:norace
func (h *hold) check(except *hold) (found []finding) {
	switch held := own(h.goroutine, h.lock, except); {
	case held == nil:
		return h.recordOrders()
	case h.mode.waitsFor(held.mode):
		all := activities.get(pair{a: h.goroutine}).freeze()
		f := finding{kind: Reentry, involved: []*acquisition{h.copyUnder(all), held.frozen}}
		h.reenters = held.fate
		return f.route()
	default:
		return nil // While this goroutine reads, no writer can hold the lock.
	}
}

// Awaiting is Acquiring without the check.
//
//go:norace
func (l Lock) Awaiting(mode Mode) {
	c := whoCalls()
	mutex.lock()
	defer mutex.unlock()
	h := l.newHold(c, mode)
	h.await()
	h.contended = true // It may wait for a condition while the lock is free.
}

// Relocking checks the caller's plan to unlock l and lock it again, while it still holds l.
//
//go:norace
func (l Lock) Relocking(mode Mode) {
	c := whoCalls()
	var found []finding
	mutex.lock()
	h := l.newHold(c, mode)
	if held := own(c.goroutine, h.lock, nil); held != nil {
		held.detach()
		found = h.check(nil)
		held.attach(activities.put(pair{a: c.goroutine}))
	}
	h.recycle()
	mutex.unlock()
	deliver(found)
}

// Acquired ends any call that asked for l, or tried to take it. The call got it if ok is true.
func (l Lock) Acquired(mode Mode, ok bool) {
	if !l.isZero() {
		if alarm := l.endRequest(goroutine.ID(), mode, ok); alarm != nil {
			alarm.Stop()
		}
	}
}

//go:norace
func (l *Lock) endRequest(g uint64, mode Mode, ok bool) (alarm *time.Timer) {
	mutex.lock()
	defer mutex.unlock()
	a := activities.put(pair{a: g})
	h := a.waiting
	if a.waiting = nil; h == nil || h.lock != l.name() || h.mode != mode { // The call was a try.
		mutex.unlock()
		c := whoCalls()
		mutex.lock()
		h = l.newHold(c, mode)
		h.classify()
		a = activities.put(pair{a: g})
	}
	alarm = h.alarm
	if !ok {
		h.recycle()
		a.removeIfIdle(g)
		return alarm
	}
	if h.reenters != nil && h.reenters.mayBeHandedOver() && audience.collector {
		// What looked like a re-entry was an ordinary wait, under the goroutine's other locks. It is
		// too late to stop the call, so only the collector hears of a cycle.
		h.recordOrdersFor(listeners{collector: true})
	}
	if h.contended {
		h.since = now()
	}
	h.attach(a)
	return alarm
}

// Releasing comes before a release of l, by any goroutine.
//
//go:norace
func (l Lock) Releasing(mode Mode) {
	if l.isZero() {
		return
	}
	mutex.lock()
	defer mutex.unlock()
	release(l.name(), mode)
}

// Disown makes one of the caller's holds on l belong to nobody, if it has any.
//
//go:norace
func (l Lock) Disown() {
	g := goroutine.ID()
	mutex.lock()
	defer mutex.unlock()
	if h := own(g, l.name(), nil); h != nil {
		h.fate.settle(releasedByOwner) // Until now it really was the goroutine's.
		h.disown(disowned)
	}
}

// AssertHeld reports NotHeld unless the caller holds l. If mode is Exclusive, a read lock is not enough.
func (l Lock) AssertHeld(mode Mode) { deliver(l.checkHeld(whoCalls(), mode)) }

//go:norace
func (l *Lock) checkHeld(c caller, mode Mode) []finding {
	mutex.lock()
	defer mutex.unlock()
	lock := l.name()
	if h := own(c.goroutine, lock, nil); h != nil && (mode != Exclusive || h.mode == Exclusive) {
		return nil
	}
	involved := []*acquisition{l.newHold(c, mode).private()}
	if all := holders.get(lock); all != nil {
		for k := all.first; k != nil; k = k.next {
			if mode != Exclusive && k.item.ownership == doubtful {
				return nil // That read lock may be the caller's.
			}
			involved = append(involved, k.item.private())
		}
	}
	return finding{kind: NotHeld, involved: involved}.route()
}
