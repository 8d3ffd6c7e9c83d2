package lockorder

// This file keeps findings until the tests end, in place of panicking. summary.go prints them.
//
// Waiting has a second use. A finding assumes that each lock in it stays held for as long as its
// goroutine waits. If another goroutine releases one of them, the finding is dropped, and only
// mentioned (dropped.go).

// A collected is a finding that the collector has.
type collected struct {
	finding
	origin *witness // the witness that closed the cycle, if the finding is of one
	// classOrigin is the same occasion in the graph of classes. Its own search is put off for as
	// long as this finding stands.
	classOrigin *witness
	gated       bool // whether it is a cycle only if a gate that was handed over does not count
	count       int  // how many findings with the same stacks it stands for
	link        link[collected]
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
	if c.gated {
		return dropped
	}
	result := confirmed
	for i := 1; i < len(c.involved); i += 2 {
		switch *c.involved[i].fate {
		case releasedByAnother:
			return dropped
		case stillHeld, inDoubt:
			result = undecided
		}
	}
	return result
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
	dropped   list[collected]
	byStacks  table[*collected] // the confirmed and dropped ones, by their outcome and the hashes of their stacks
	sortAt    int               // how long the undecided list may get before it is sorted out

	seenHandOver bool // whether a hold that is in a witness or a finding has ever been handed over
	mayDrop      bool // whether that has happened since the findings were last sorted out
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
	added.awaitWriters()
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
		if result == dropped {
			f.origin.searchAgain()
			f.classOrigin.searchAgain()
		}
		if k = k.next; result != undecided {
			c.undecided.remove(&f.link)
			f.origin, f.classOrigin = nil, nil
			c.keep(f, result)
		}
	}
	c.sortAt, c.mayDrop = 2*c.undecided.len+16, false
}

// searchAgain looks for another cycle through w, which may be nil, because the one at which its
// search stopped no longer counts.
//
//go:norace
func (w *witness) searchAgain() {
	if w != nil && w.edge != nil {
		w.findDeadlocks(listeners{collector: true})
	}
}

// keep puts f on the list for its outcome, or counts it with an equal finding that is there.
//
//go:norace
func (c *collector) keep(f *collected, result outcome) {
	key, kept := pair{a: uint64(result)<<8 | uint64(f.kind)}, &c.confirmed
	for _, a := range f.involved {
		key.b += hashStack(a.pcs)
	}
	if result == dropped {
		kept = &c.dropped
	} else if _, final := f.writerIsKeptOut(); !final {
		key.b += f.hashOfLocks() // It may hold up for some locks and not for others.
	}
	if same := c.byStacks.put(key); *same != nil {
		(*same).count++
	} else {
		*same = f
		kept.pushBack(&f.link, f)
	}
}

// A tally is a private copy of a collected finding.
type tally struct {
	finding
	count     int
	undecided bool
	dropped   dropReason
}

// tallies returns all the findings, dropped or not.
//
//go:norace
func (c *collector) tallies() (all []tally) {
	mutex.lock()
	defer mutex.unlock()
	c.sortOut()
	for _, k := range [...]*link[collected]{c.confirmed.first, c.undecided.first, c.dropped.first} {
		for ; k != nil; k = k.next {
			f := k.item
			all = append(all, tally{f.private(), f.count, f.outcome() == undecided, f.dropReason()})
		}
	}
	return all
}

// Collected returns how many reports have been collected and not dropped, counting repeats.
func Collected() int { return collection.count(false) }

// CollectedAndDropped returns how many reports have been dropped, counting repeats.
func CollectedAndDropped() int { return collection.count(true) }

//go:norace
func (c *collector) count(dropped bool) (n int) {
	mutex.lock()
	defer mutex.unlock()
	c.sortOut()
	for _, k := range [...]*link[collected]{c.confirmed.first, c.undecided.first, c.dropped.first} {
		for ; k != nil; k = k.next {
			if dropped == (k.item.dropReason() != notDropped) {
				n += k.item.count
			}
		}
	}
	return n
}
