package admission

// This file tells a quiet key from a busy one by what each has asked for lately.
//
// A key's present state cannot do that. When the busy keys outnumber the permits, most of them are
// idle at any instant, just as a quiet key is, and an idle key has no memory of its own. So the
// policy counts the recent demand by hash, in tables of a fixed size. A key is quiet if it has
// asked for no more than its share of the weight that was admitted in the same time. Only requests
// that had to wait are counted, which keeps this off the path of those that do not.
//
// The counts cover the current period and the one before. A period lasts for admissionsPerKey
// admissions for each key that was seen in it, which is long enough for the counts to mean
// something however many keys there are. It ends early once it has seen countedKeys keys. With many
// more busy keys than that, fewer requests are admitted in a period than there are keys, and so
// no key is found to be quiet unless it has a larger share than the rest.
const (
	admissionsPerKey = 16
	countedKeys      = 256
)

// demand is what the keys have asked for lately, and what was admitted. The zero value is ready to use.
type demand struct {
	periods [2]period
	current int // the index in periods of the one that is being counted
}

// A period is the counts for one stretch of time.
type period struct {
	// asked is a hash table with linear probing, which is never more than half full.
	asked            [2 * countedKeys]keyDemand
	keys, admissions int
	shares           float64 // the sum of the shares of those keys
	newShares        float64 // the same, for those of them that the period before did not see
	admitted         float64 // the weight of those admissions
}

// keyDemand is the weight that one key has asked for. The weight is 0 in a slot that is free.
type keyDemand struct {
	hash   uint32
	weight float32
}

// slot returns the slot of k, or else the free one where it belongs.
//
//go:norace
func (p *period) slot(k *Key) *keyDemand {
	for i := uint32(k.Hash); ; i++ {
		if s := &p.asked[i%uint32(len(p.asked))]; s.weight == 0 || s.hash == uint32(k.Hash) {
			return s
		}
	}
}

// ask counts a request of k that has to wait, and reports whether k is quiet even so.
//
//go:norace
func (d *demand) ask(k *Key, weight int64) (quiet bool) {
	now, before := &d.periods[d.current], &d.periods[1-d.current]
	if now.keys == countedKeys || now.admissions > admissionsPerKey*now.keys {
		now, before, d.current = before, now, 1-d.current
		*now = period{}
	}
	share, s, earlier := float64(k.share()), now.slot(k), before.slot(k).weight
	if s.weight == 0 {
		s.hash = uint32(k.Hash)
		now.keys++
		now.shares += share
		if earlier == 0 {
			now.newShares += share
		}
	}
	s.weight += float32(weight)
	asked, shares, admitted := float64(earlier+s.weight), before.shares+now.newShares, before.admitted+now.admitted
	return asked/share <= admitted/shares
}

// admit counts a waiter that has been admitted.
//
//go:norace
func (d *demand) admit(weight int64) {
	now := &d.periods[d.current]
	now.admissions++
	now.admitted += float64(weight)
}
