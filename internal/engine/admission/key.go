package admission

// KeyLimits is semaphore.KeyLimits.
type KeyLimits struct {
	Share int
	Max   int64
}

// Key is what a Policy knows of one key. The zero value is an idle key with no limits of its own.
type Key struct {
	// Hash is the hash of the key. The owner needs it to remove the key from its table.
	Hash uint64

	limits  KeyLimits
	held    int64
	waiters int
	counted uint64 // what the key adds to Policy.shares: its share while it is active, or else 0

	lanes   lanes
	waiting total // the weight of the requests in lanes
	// turn decides between keys that hold the same for their shares: the lowest goes first. A key
	// gets the highest turn so far when it starts to wait, is admitted or releases.
	turn          uint64
	ready, victim node[Key] // in Policy.ready and Policy.victims
	prev, next    *Key      // in Policy.waitingKeys
	lastShed      shedding  // when the key's own queue last had a request shed
}

// Reuse prepares a Key that is Unused to stand for another key.
//
//go:norace
func (k *Key) Reuse(hash uint64) { k.Hash, k.lastShed = hash, shedding{} }

// Active reports whether the key holds any weight or has a waiter.
//
//go:norace
func (k *Key) Active() bool { return k.held > 0 || k.waiters > 0 }

// Unused reports whether the owner may forget the key.
//
//go:norace
func (k *Key) Unused() bool { return !k.Active() && k.limits.Share == 0 && k.limits.Max == 0 }

// Held returns the weight that the key holds.
//
//go:norace
func (k *Key) Held() int64 { return k.held }

// Waiters returns how many of the key's requests are waiting.
//
//go:norace
func (k *Key) Waiters() int { return k.waiters }

//go:norace
func (k *Key) share() uint64 { return uint64(max(k.limits.Share, 1)) }

// rank returns the place in the ready tree of k, if its next request had the given priority.
//
//go:norace
func (k *Key) rank(priority int, turn uint64) rank {
	return rank{priority: priority, amount: uint64(k.held), per: k.share(), sequence: turn}
}

// Cap returns the most that k may hold.
//
//go:norace
func (p *Policy) Cap(k *Key) int64 {
	switch {
	case k.limits.Max > 0:
		return min(k.limits.Max, p.limits.Size)
	case p.limits.PerKey > 0:
		return min(p.limits.PerKey, p.limits.Size)
	}
	return p.limits.Size
}

// withinCap reports whether k's own cap lets it take weight more.
//
//go:norace
func (p *Policy) withinCap(k *Key, weight int64) bool { return weight <= p.Cap(k)-k.held }

// update must follow each change to a key. It brings the sum of the shares and both trees up to date.
//
//go:norace
func (p *Policy) update(k *Key) {
	p.shares.subtract(k.counted)
	if k.counted = 0; k.Active() {
		k.counted = k.share()
	}
	p.shares.add(k.counted)
	if k.waiters > 0 || k.ready.item != nil || k.victim.item != nil {
		p.reorder(k)
	}
}

// reorder puts k in its right place in the ready tree and the victim tree, or takes it out of them.
//
//go:norace
func (p *Policy) reorder(k *Key) {
	p.ready.remove(&k.ready)
	p.victims.remove(&k.victim)
	if k.waiters == 0 {
		return
	}
	if r := k.lanes.next(); p.withinCap(k, r.weight) {
		p.ready.insert(&k.ready, k, k.rank(r.priority, k.turn))
	} else if k.held < p.Cap(k) {
		r.gathering = true // it waits for more room under the key's own cap
	}
	if p.limits.MaxWaiters > 0 {
		lowest := k.lanes.byPriority.last()
		newest := lowest.newest.request
		p.victims.insert(&k.victim, k, rank{priority: newest.priority, amount: uint64(lowest.length), per: 1, sequence: newest.arrival})
	}
}

// sendBack puts k behind every key that it ties with, from the next update on.
//
//go:norace
func (p *Policy) sendBack(k *Key) {
	p.sequence++
	k.turn = p.sequence
}

// link adds k to the list of the keys that have waiters.
//
//go:norace
func (p *Policy) link(k *Key) {
	if k.next = p.waitingKeys; k.next != nil {
		k.next.prev = k
	}
	p.waitingKeys = k
}

// unlink takes k out of that list.
//
//go:norace
func (p *Policy) unlink(k *Key) {
	if k.prev == nil {
		p.waitingKeys = k.next
	} else {
		k.prev.next = k.next
	}
	if k.next != nil {
		k.next.prev = k.prev
	}
	k.prev, k.next = nil, nil
}
