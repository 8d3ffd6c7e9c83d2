// Package ticket provides a mutex that serves its callers strictly first come, first served.
//
// Use it when the order of service matters. While waiters are parked, a strict order costs a
// context switch for each acquisition. monitor.Mutex avoids that cost by letting newcomers go
// first, so it is the better choice otherwise.
package ticket
