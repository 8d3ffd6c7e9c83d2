package lockorder

// Mode is how a lock is held or asked for.
type Mode uint8

// Package hook explains all of these but Downgraded.
const (
	Exclusive Mode = iota
	Shared
	Nestable
	Permit
	Attempt
	// Downgraded is a read lock that was a write lock. A lock has at most one such holder.
	Downgraded
)

// exclusive reports whether a holder in mode m is the only one.
func (m Mode) exclusive() bool { return m == Exclusive || m == Attempt }

// excludes reports whether a lock cannot be held in both modes at once.
func (m Mode) excludes(n Mode) bool {
	return m.exclusive() || n.exclusive() || m == Downgraded && n == Downgraded
}

// waitsFor reports whether a request in mode m may have to wait for a holder in the given mode.
// A Shared request waits for another reader if a writer has queued between them. The checker
// assumes that a writer may come at any time.
func (m Mode) waitsFor(held Mode) bool { return m != Nestable || held.exclusive() }

// purpose returns the words that follow "held" or a lock's name in a report.
func (m Mode) purpose() string {
	if m.exclusive() || m == Permit {
		return ""
	}
	return " for reading"
}
