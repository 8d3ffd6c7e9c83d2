package admission

// This file has the calls that change the rules for requests that are already waiting. They are
// the only ones that visit every waiter.

// SetLimits replaces the limits, and applies them to the waiters. It takes no held weight back.
//
//go:norace
func (p *Policy) SetLimits(limits Limits) {
	timesChanged := limits.MaxWait != p.limits.MaxWait || limits.TargetWait != p.limits.TargetWait
	p.limits, p.now = limits, p.Clock()
	p.eachWaitingKey(p.applyCap)
	p.admit()
	p.trimQueue()
	for k := p.waitingKeys; timesChanged && k != nil; k = k.next {
		k.lanes.each(p.notify)
	}
}

// SetKeyLimits is SetLimits for one key.
//
//go:norace
func (p *Policy) SetKeyLimits(k *Key, limits KeyLimits) {
	k.limits, p.now = limits, p.Clock()
	p.applyCap(k)
	p.admit()
}

// Close refuses every waiter and every later request.
//
//go:norace
func (p *Policy) Close() {
	p.closed, p.now = true, p.Clock()
	for p.waitingKeys != nil {
		p.refuse(p.waitingKeys.lanes.next(), Closed)
	}
}

// eachWaitingKey calls f with each key that has a waiter. f may decide that key's requests, but no others.
//
//go:norace
func (p *Policy) eachWaitingKey(f func(*Key)) {
	for k := p.waitingKeys; k != nil; {
		next := k.next
		f(k)
		k = next
	}
}

// applyCap refuses the requests of k that its cap no longer allows, and puts k in its new place.
//
//go:norace
func (p *Policy) applyCap(k *Key) {
	k.lanes.each(p.refuseIfOversize)
	p.update(k)
}

//go:norace
func (p *Policy) refuseIfOversize(r *Request) {
	if r.weight > p.Cap(r.key) {
		p.refuse(r, Oversize)
	}
}
