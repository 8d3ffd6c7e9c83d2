package keyed

// A purpose is why a call pins an entry. It is also what that adds to the acquirers.
type purpose int32

const (
	visiting purpose = iota // it only releases or looks
	acquiring
)

// lock takes the shard's guard, and returns the key's entry.
func (p *place[K, V, P]) lock() *entry[K, V] { return p.shard.lock(&p.id, p.hash, p.init) }

// unlock drops the guard, and e too if that is no longer in use.
//
//go:norace
func (p *place[K, V, P]) unlock(e *entry[K, V]) {
	if !e.removed && e.acquirers == 0 && P(&e.value).Idle() {
		p.shard.remove(e)
	}
	if e.removed && e.pins == 0 {
		p.shard.recycle(e)
	}
	p.shard.unlock()
}

// pin drops the guard, and keeps e from reuse until unpin.
//
//go:norace
func (p *place[K, V, P]) pin(e *entry[K, V], why purpose) {
	e.pins++
	e.acquirers += int32(why)
	p.unlock(e)
}

//go:norace
func (p *place[K, V, P]) unpin(e *entry[K, V], why purpose) {
	p.shard.guard.Lock()
	e.pins--
	e.acquirers -= int32(why)
	p.unlock(e)
}
