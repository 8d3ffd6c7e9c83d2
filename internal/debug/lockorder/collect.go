package lockorder

// This file keeps findings until the tests end, in place of panicking. summary.go prints them.
//
// Waiting has a second use. A finding assumes that each lock in it stays held for as long as its
// goroutine waits. If another goroutine releases one of them, the finding is dropped.

// A collected is a finding that the collector has.
type collected struct {
	finding
	origin *witness // the witness that closed the cycle, if the finding is of one
	count  int      // how many findings with the same stacks it stands for
	link   link[collected]
}

// An outcome says whether a finding has held up.
type outcome uint8

const (
	undecided outcome = iota // One of its locks is still held.
	confirmed
	dropped
)

//go:norace
func (c *collected) outcome() outcome {
	if c.kind == NotHeld {
		return confirmed
	}
	result := confirmed
	for i := 1; i < len(c.involved); i += 2 {
		switch *c.involved[i].fate {
		case releasedByAnother:
			return dropped
		case stillHeld:
			result = undecided
		}
	}
	return result
}

// reportable reports whether c, which has not been dropped, would be printed now.
//
//go:norace
func (c *collected) reportable() bool {
	keptOut, _ := c.writerIsKeptOut()
	return !keptOut
}

// certain reports whether c will be printed, whatever happens next.
//
//go:norace
func (c *collected) certain() bool {
	_, final := c.writerIsKeptOut()
	return final && c.outcome() == confirmed
}

// A collector keeps findings. It learns that one has been decided only when it next sorts them out.
type collector struct {
	started   bool
	added     int // how many findings it has ever been given
	undecided list[collected]
	confirmed list[collected]
	byStacks  table[*collected] // the confirmed ones, by the sum of the hashes of their stacks
	sortAt    int               // how long the undecided list may get before it is sorted out
}

var collection collector

// start reports whether this is the first call.
//
//go:norace
func (c *collector) start() (first bool) {
	mutex.lock()
	defer mutex.unlock()
	first, c.started = !c.started, true
	updateAudience()
	return first
}

//go:norace
func (c *collector) add(f finding, origin *witness) *collected {
	added := &collected{finding: f, origin: origin, count: 1}
	c.added++
	c.undecided.pushBack(&added.link, added)
	return added
}

// sortOutIfLong keeps a program that makes findings without end from using memory without end.
//
//go:norace
func (c *collector) sortOutIfLong() {
	if c.undecided.len > c.sortAt {
		c.sortOut()
	}
}

// sortOut takes the findings that have been decided off the undecided list.
//
//go:norace
func (c *collector) sortOut() {
	for k := c.undecided.first; k != nil; {
		f := k.item
		result := f.outcome()
		if result == dropped && f.origin != nil && f.origin.edge != nil {
			// The search stopped at this cycle, so the witness may be part of another.
			f.origin.findDeadlocks(listeners{collector: true})
		}
		if k = k.next; result != undecided {
			c.undecided.remove(&f.link)
			f.origin = nil
		}
		if result == confirmed {
			c.confirm(f)
		}
	}
	c.sortAt = 2*c.undecided.len + 16
}

//go:norace
func (c *collector) confirm(f *collected) {
	key := pair{a: 1 + uint64(f.kind)}
	for _, a := range f.involved {
		key.b += hashStack(a.pcs)
	}
	if _, final := f.writerIsKeptOut(); !final {
		key.b += f.hashOfLocks() // It may hold up for some locks and not for others.
	}
	if same := c.byStacks.put(key); *same != nil {
		(*same).count++
	} else {
		*same = f
		c.confirmed.pushBack(&f.link, f)
	}
}

// A tally is a private copy of a collected finding.
type tally struct {
	finding
	count     int
	undecided bool
}

// tallies returns the findings that have not been dropped.
//
//go:norace
func (c *collector) tallies() (all []tally) {
	mutex.lock()
	defer mutex.unlock()
	c.sortOut()
	for k := c.confirmed.first; k != nil; k = k.next {
		if k.item.reportable() {
			all = append(all, tally{k.item.private(), k.item.count, false})
		}
	}
	for k := c.undecided.first; k != nil; k = k.next {
		if k.item.reportable() {
			all = append(all, tally{k.item.private(), 1, true})
		}
	}
	return all
}

// Collected returns how many reports have been collected and not dropped, counting repeats.
//
//go:norace
func Collected() int {
	mutex.lock()
	defer mutex.unlock()
	collection.sortOut()
	n := 0
	for _, k := range [...]*link[collected]{collection.confirmed.first, collection.undecided.first} {
		for ; k != nil; k = k.next {
			if k.item.reportable() {
				n += k.item.count
			}
		}
	}
	return n
}
