package admission

import "time"

// A lane is a FIFO queue of requests that have one priority. It exists only while it has a request.
type lane struct {
	node           node[lane]
	oldest, newest *place
	length         int
	since          time.Duration // when the lane was made, and so for how long this queue has stood
	relapsed       bool          // its key was a known cause of an overload, so it is allowed no burst
}

// A place links a request into a lane. A request has two, because it can be in two lanes.
type place struct {
	request      *Request // nil while the place is in no lane
	older, newer *place
	// A lane cannot be allocated under the queue lock, so each place has room for one. A lane
	// lives in one of its own places, and moves to another when that one leaves.
	room lane
}

// lanes holds waiting requests by priority. The zero value is empty.
type lanes struct {
	byPriority tree[lane]
}

// push adds r to the back of the lane for its priority, using at, which is one of the places of r.
// If there is no such lane, it makes one with the given value of relapsed.
//
//go:norace
func (ls *lanes) push(at *place, r *Request, relapsed bool) {
	l := ls.byPriority.find(r.priority)
	if l == nil {
		l = &at.room
		l.oldest, l.newest, l.length, l.since, l.relapsed = at, nil, 0, r.since, relapsed
		ls.byPriority.insert(&l.node, l, rank{priority: r.priority})
	} else {
		l.newest.newer = at
	}
	at.request, at.older, l.newest = r, l.newest, at
	l.length++
}

// remove takes a place out of its lane, if it is in one.
//
//go:norace
func (ls *lanes) remove(at *place) {
	if at.request == nil {
		return
	}
	l := ls.byPriority.find(at.request.priority)
	if at.older == nil {
		l.oldest = at.newer
	} else {
		at.older.newer = at.newer
	}
	if at.newer == nil {
		l.newest = at.older
	} else {
		at.newer.older = at.older
	}
	at.request, at.older, at.newer = nil, nil, nil
	l.length--
	if l != &at.room {
		return
	}
	ls.byPriority.remove(&l.node)
	if l.length > 0 {
		moved := &l.newest.room // the newest is likely to stay the longest
		*moved = *l
		ls.byPriority.insert(&moved.node, moved, l.node.rank)
	}
}

// next returns the oldest request of the highest priority. There must be one.
//
//go:norace
func (ls *lanes) next() *Request { return ls.byPriority.first().oldest.request }

// each calls f with each request. f may remove the request that it is given, but no other.
//
//go:norace
func (ls *lanes) each(f func(*Request)) {
	for l := ls.byPriority.first(); l != nil; {
		priority := l.node.rank.priority
		for at := l.oldest; at != nil; {
			newer := at.newer
			f(at.request)
			at = newer
		}
		l = ls.below(priority)
	}
}

// below returns the first lane with a lower priority than the given one, or nil.
//
//go:norace
func (ls *lanes) below(priority int) (found *lane) {
	for n := ls.byPriority.root; n != nil; {
		if n.rank.priority < priority {
			found, n = n.item, n.left
		} else {
			n = n.right
		}
	}
	return found
}
