package lockorder

import (
	"fmt"
	"os"
	"strings"
	"time"
)

// While reports are collected, a call that is reported goes on, and may really deadlock. The
// tests would then never end, and the report would never be printed. This file prevents that.

const (
	tickInterval = 500 * time.Millisecond
	// ticksToHang is how long goroutines must have waited for each other to count as deadlocked.
	// Until then, another goroutine may be about to release one of their locks. Counting ticks,
	// and not reading a clock, keeps a process that was suspended from seeming to hang.
	ticksToHang = 10
)

// startWatchdog uses timers and no goroutine, so that a test that looks for leaked goroutines finds none.
func startWatchdog() {
	time.AfterFunc(tickInterval, tick)
	// A test may also hang in a way that the checker cannot see, such as on a channel. Then it
	// should say what it knows before go test's timeout ends the process.
	if timeout := testTimeout(); timeout > 0 {
		time.AfterFunc(timeout-min(timeout/2, 2*time.Second), func() { printReports() })
	}
}

// testTimeout returns the value of -test.timeout, or 0. The flags may not have been parsed yet.
func testTimeout() (timeout time.Duration) {
	for _, arg := range os.Args {
		if value, ok := strings.CutPrefix(arg, "-test.timeout="); ok {
			timeout, _ = time.ParseDuration(value)
		}
	}
	return timeout
}

func tick() {
	if hasHung() {
		exitIfReported(fmt.Sprint("a deadlock has lasted for ", ticksToHang*tickInterval))
	}
	time.AfterFunc(tickInterval, tick)
}

// hasHung counts a tick for each waiting goroutine, and reports whether some that have waited
// for long are waiting for each other.
//
//go:norace
func hasHung() bool {
	mutex.lock()
	defer mutex.unlock()
	hung := false
	for _, s := range activities.slots {
		// A scheduler reports the deadlocks of its own runs, and leaves their goroutines blocked.
		if h := s.value.waiting; h != nil && h.run == 0 {
			h.ticks++
			// Looking only now and then keeps a long and harmless wait cheap.
			hung = hung || h.ticks%ticksToHang == 0 && h.inWaitCycle(ticksToHang-1)
		}
	}
	return hung
}

// waitsForItself reports whether the collector has a report and the request h, which has just
// begun, completes a cycle of waiting goroutines.
//
//go:norace
func (h *hold) waitsForItself() bool {
	return collection.undecided.len+collection.confirmed.len > 0 && h.inWaitCycle(0)
}

// inWaitCycle reports whether the request h waits for a holder that waits for a holder, and so
// on, back to h's goroutine. It follows only waits that have lasted for the given number of ticks.
//
//go:norace
func (h *hold) inWaitCycle(ticks int) bool {
	seen := map[*hold]bool{h: true}
	for todo := []*hold{h}; len(todo) > 0; todo = todo[1:] {
		request := todo[0]
		all := holders.get(request.lock)
		if all == nil {
			continue
		}
		for k := all.first; k != nil; k = k.next {
			holder := k.item
			// An upgrade does not wait for the read lock that it upgrades.
			upgraded := request.upgrading && request.reenters == nil && holder.goroutine == request.goroutine
			if holder.ownership != owned || upgraded {
				continue
			}
			switch next := activities.get(pair{a: holder.goroutine}).waiting; {
			case next == h:
				return true
			case next != nil && next.ticks >= ticks && !seen[next]:
				seen[next] = true
				todo = append(todo, next)
			}
		}
	}
	return false
}

// alarmIfBubbleIsStuck is the watchdog for a wait in a synctest bubble. When all of a bubble's
// goroutines are blocked, synctest panics at once, and the report would be lost. But first it
// advances the clock to each timer in turn. So this timer fires just if nothing else is left to happen.
func alarmIfBubbleIsStuck() *time.Timer {
	const afterEveryOtherTimer = 200 * 365 * 24 * time.Hour
	return time.AfterFunc(afterEveryOtherTimer, func() {
		exitIfReported("every goroutine in a synctest bubble is blocked")
	})
}

// exitIfReported prints the reports and the locks that are held, and ends the process. It does
// nothing if there is no report.
func exitIfReported(reason string) {
	if len(distinctReports()) == 0 {
		return
	}
	printReports()
	fmt.Fprintf(os.Stderr, "lockcheck: ending the tests, because %s\n\n", reason)
	_ = Dump(os.Stderr)
	os.Exit(1)
}
