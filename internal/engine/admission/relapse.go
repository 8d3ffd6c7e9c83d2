package admission

import "time"

// This file remembers recent shedding, so that a queue that forms again is known to be the same
// overload and is not allowed a new burst.
//
// An overload is over once nothing has been shed for relapseTargets times the target. Until
// then, a key stays a known cause of it for suspectTargets times the target after it last had a
// request shed. That is much longer, because one of many keys is shed only now and then. A key that
// has gone idle and is quiet again is cleared at once. Otherwise, beside somebody else's lasting
// flood, each of its bursts would be shed and would make it a suspect for the next one.
const (
	relapseTargets = 5
	suspectTargets = 40
)

// shedding records when a request was shed for TargetWait. An overload at one priority is also one
// for all lower priorities, so the record applies to those too. The zero value records nothing.
type shedding struct {
	happened bool
	priority int
	at       time.Duration
}

// suspects keeps a copy of the records of the keys that were shed lately, because a key loses its
// own when it goes idle. It is a hash table of a fixed size. A full bucket drops its oldest record,
// and that record's key is then allowed a burst.
type suspects [16][8]suspect

type suspect struct {
	hash uint64
	last shedding
}

// slot returns the slot of the given hash. If there is none, it returns the one to overwrite.
//
//go:norace
func (s *suspects) slot(hash uint64) *suspect {
	bucket := &s[hash%uint64(len(s))]
	oldest := &bucket[0]
	for i := range bucket {
		switch slot := &bucket[i]; {
		case !slot.last.happened, slot.hash == hash: // a bucket fills from the front, and never empties
			return slot
		case slot.last.at < oldest.last.at:
			oldest = slot
		}
	}
	return oldest
}

// within reports whether s applies to the given priority, and is younger than the given number of
// targets. Its age is negative only if the limiter has moved to another clock, as it does between
// synctest bubbles.
//
//go:norace
func (p *Policy) within(targets time.Duration, s *shedding, priority int) bool {
	age := p.now - s.at
	return s.happened && s.priority >= priority && age >= 0 && age < targets*p.target()
}

// record notes in s that a request of the given priority is being shed, unless s has a recent
// record of a higher priority, which applies to more requests.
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
	*p.suspects.slot(k.Hash) = suspect{k.Hash, k.lastShed}
}

// recall restores the record that k had before it went idle, if there is one.
//
//go:norace
func (p *Policy) recall(k *Key) {
	if slot := p.suspects.slot(k.Hash); slot.hash == k.Hash && !k.lastShed.happened {
		k.lastShed = slot.last
	}
}

// suspected reports whether the key of r is a known cause of an overload that is still going on.
//
//go:norace
func (p *Policy) suspected(r *Request) bool {
	if r.quiet && !r.key.Active() {
		return false
	}
	return p.within(relapseTargets, &p.lastShed, r.priority) && p.within(suspectTargets, &r.key.lastShed, r.priority)
}

// crowded reports whether the target applies to r because the newcomers' queue is overloaded.
//
//go:norace
func (p *Policy) crowded(r *Request) bool {
	return !r.quiet && p.within(relapseTargets, &p.lastNewcomerShed, r.priority)
}
