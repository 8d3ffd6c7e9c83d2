package lockcheck

import "os"

// VerifyTestMain runs the tests and exits. It collects reports instead of panicking, prints each
// once for its set of call sites, with a count, and fails the run if there is any:
//
//	func TestMain(m *testing.M) { lockcheck.VerifyTestMain(m) }
//
// Prefer it to the default. A panic ends the run at the first report, or is recovered, as by
// net/http, and then the test passes.
//
// A report is dropped if another goroutine turns out to release one of the locks that it shows
// as held. So a goroutine may lock, start another that will unlock, and lock again to wait for it.
// A report that needs a writer to come between two readers is dropped if every writer of that
// lock was seen to hold another lock that keeps it out. The lock's very first use is not
// counted, because that is usually a constructor's. A dropped report may still be true, so each
// gets one line at the end, which does not fail the run. Use go test -v to see those lines.
//
// A call that is reported goes on, and may really deadlock. Once goroutines have waited for each
// other's locks for 5 seconds, the reports and a [Dump] are printed, and the process exits. Call
// [Disown] if a wait for another goroutine's Unlock may last that long.
//
// If a test panics or calls os.Exit, the collected reports are not printed.
//
// A handler that was set before this call sees each report too. One that a test sets later gets
// the reports in place of VerifyTestMain, until the test puts the previous handler back.
//
// Without the tag, it only runs the tests and exits.
func VerifyTestMain(m interface{ Run() int }) {
	var status int
	if reports := collectDuring(func() { status = m.Run() }); reports > 0 && status == 0 {
		status = 1
	}
	os.Exit(status)
}

// VerifyNone fails t for each lock, key or permit that is still held, with where it was taken:
//
//	defer lockcheck.VerifyNone(t)
//
// It looks at the whole process, so it does not suit parallel tests, and a leak in one test also
// fails those that follow. It waits up to half a second for other goroutines to release what
// they hold, but in a synctest bubble it does not let the clock move.
//
// Permits are those of a semaphore that bounds a resource, such as a Weighted or a Limiter. A
// semaphore for signalling, such as a Counting, holds nothing.
func VerifyNone(t interface{ Error(...any) }) {
	if t, ok := t.(interface{ Helper() }); ok {
		t.Helper()
	}
	for _, leak := range leaks() {
		t.Error(leak)
	}
}
