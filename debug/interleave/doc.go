// Package interleave runs a test under many schedules, to find the bugs that show once in
// a thousand runs: a check and an act under two separate holds, a lost signal, a lock held
// across a channel send. Wrap the body of the test in [Test], and run it with -race or
// -tags lockcheck.
//
// The body is ordinary Go, with go statements, channels, contexts, timers and
// sync.WaitGroup. Test decides which goroutine goes on before each operation of a proberen
// type, after each release, when a waiter wakes, and at each [Point]. In a build with
// neither -race nor -tags lockcheck only Point switches, and Test logs that.
//
// Test samples: two runs in three follow random priorities (PCT), which gives a bug that
// needs few switches a known chance, and the third is a random walk. Every failure happened,
// in a schedule that Go allows. Passing is no proof.
//
// # Failures
//
// A run fails if the body fails t, panics, or leaves goroutines blocked for good. Test then
// looks for the same failure with the fewest switches, and prints its steps, where each
// blocked goroutine waits, and a command with INTERLEAVE_REPLAY that repeats it. A data race
// is not shrunk, because the detector reports it only once.
//
// A panic in another goroutine ends the process. The command is then in the traceback, as a
// label of the goroutines. For that, Test adds tracebacklabels=1 to GODEBUG and sets the
// traceback level to "all" while it runs.
//
// The schedules are the same every time. INTERLEAVE_SEED, a number, picks others.
//
// # Limits
//
// The rules of [testing/synctest] apply: time passes only when every goroutine is blocked,
// and the body cannot call t.Run or t.Parallel. It should make its own locks, and keep no
// state from run to run. It must not call synctest.Wait, which Test needs for itself.
// time.Sleep(time.Nanosecond) also lets the other goroutines settle, but orders nothing for
// the race detector.
//
// Some things are the runtime's to decide: which ready case a select takes, the order of a
// map, and the order of goroutines that channels or timers wake together, up to their next
// place to switch. Goroutines that one loop starts can also swap their numbers if the loop
// is preempted, unless the test runs with -cpu 1. A replay therefore runs its schedule up
// to 200 times, until it fails.
//
// Test cannot see a goroutine that blocks on I/O or on a lock of package sync, and waits for
// it. It fails the test with a message after 5 s of that, which it takes if a sync.Mutex is
// held across a place to switch and another goroutine wants it. It also does after 20 s of
// running without a place to switch, and after 500,000 steps. The goroutines of such a run,
// like those that are blocked for good, stay until the process ends.
package interleave
