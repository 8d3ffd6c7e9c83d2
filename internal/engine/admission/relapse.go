package admission

import "time"

// This file remembers recent shedding, so that a queue that forms again is known to be the same
// overload and is not allowed a new burst.
//
// An overload is over once nothing has been shed for relapseTargets times the target. Until
// then, a key stays a known cause of it for suspectTargets times the target after it last had a
// request shed. That is much longer, because one of many keys is shed only now and then.
const (
	relapseTargets = 5
	suspectTargets = 40
)

// shedding records when a request was shed for TargetWait. It covers that request's priority and
// all lower ones. The zero value records nothing.
type shedding struct {
	happened bool
	priority int
	at       time.Duration
}

// suspects keeps the records of keys that may go idle, and so lose their own. It has a fixed
// size, and a key overwrites whichever other has the same slot. The other is then allowed a burst.
type suspects [64]struct {
	hash uint64
	last shedding
}

// within reports whether s covers the given priority, and is less than so many targets old. Its
// age is negative only if the limiter has moved to another clock, as it does between synctest bubbles.
//
//go:norace
func (p *Policy) within(targets time.Duration, s *shedding, priority int) bool {
	age := p.now - s.at
	return s.happened && s.priority >= priority && age >= 0 && age < targets*p.target()
}

// record notes in s that a request of the given priority is being shed, unless s has a recent
// record of a higher priority, which covers more.
//
//go:norace
func (p *Policy) record(s *shedding, priority int) {
	if s.priority == priority || !p.within(relapseTargets, s, priority) {
		*s = shedding{happened: true, priority: priority, at: p.now}
	}
}

// recordShed notes that r is being shed, because of its key's queue or else the newcomers'.
//
//go:norace
func (p *Policy) recordShed(r *Request, asNewcomer bool) {
	p.record(&p.lastShed, r.priority)
	if asNewcomer {
		p.record(&p.lastNewcomerShed, r.priority)
		return
	}
	k := r.key
	p.record(&k.lastShed, r.priority)
	slot := &p.suspects[k.Hash%uint64(len(p.suspects))]
	slot.hash, slot.last = k.Hash, k.lastShed
}

// recall restores the record that k had before it went idle, if there is one.
//
//go:norace
func (p *Policy) recall(k *Key) {
	if slot := &p.suspects[k.Hash%uint64(len(p.suspects))]; slot.hash == k.Hash && !k.lastShed.happened {
		k.lastShed = slot.last
	}
}

// suspected reports whether the key of r is a known cause of an overload that is still going on.
//
//go:norace
func (p *Policy) suspected(r *Request) bool {
	return p.within(relapseTargets, &p.lastShed, r.priority) && p.within(suspectTargets, &r.key.lastShed, r.priority)
}

// crowded reports whether the newcomers' queue is overloaded at the priority of r.
//
//go:norace
func (p *Policy) crowded(r *Request) bool {
	return p.within(relapseTargets, &p.lastNewcomerShed, r.priority)
}
