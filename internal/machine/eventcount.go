package machine

import "sync"

// eventCount is a number that only rises, and on which any number of goroutines can sleep,
// with no way to leave early (Reed and Kanodia, 1979).
type eventCount struct {
	mutex  sync.Mutex // protects the rest
	risen  sync.Cond
	count  uint64
	closed bool
}

// Await sleeps until the count is at least n, and reports false if it never will be.
func (e *eventCount) Await(n uint64) (reached bool) {
	e.mutex.Lock()
	if e.risen.L == nil {
		e.risen.L = &e.mutex
	}
	for e.count < n && !e.closed {
		e.risen.Wait()
	}
	reached = e.count >= n
	e.mutex.Unlock()
	return reached
}

// Advance raises the count to n, unless it is there already. If last, it will go no higher.
func (e *eventCount) Advance(n uint64, last bool) {
	e.mutex.Lock()
	e.count, e.closed = max(e.count, n), e.closed || last
	e.mutex.Unlock()
	e.risen.Broadcast()
}
