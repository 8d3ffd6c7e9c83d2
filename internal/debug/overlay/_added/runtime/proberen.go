// This file is added to package runtime by "go tool proberen test". The statements that the
// command inserts in the standard library call these helpers, which call the hooks. Decisions
// belong in the hooks: only what needs the runtime's private state is here.

package runtime

import (
	"internal/runtime/atomic"
	"internal/stringslite"
	"unsafe"
)

// ProberenHooks is what the test binary attaches. Package attach documents each function.
type ProberenHooks struct {
	Configure func(settings string)

	Before  func(label string) bool
	After   func(label string, parked bool)
	Atomic  func(label string)
	Gosched func()
	Sleep   func() bool
	Go      func() (origin []uintptr)
	Start   func()
	Select  func(candidates []int, sends, receives int) int
	Wait    func() bool

	Locking   func(lock unsafe.Pointer, shared bool) bool
	Locked    func(lock unsafe.Pointer, shared bool)
	Trying    func(lock unsafe.Pointer, shared bool) (watched, free bool)
	Tried     func(lock unsafe.Pointer, shared, ok bool)
	Unlocking func(lock unsafe.Pointer, shared bool) bool
	Unlocked  func()
}

var proberenHooks atomic.Pointer[ProberenHooks]

// ProberenAttach installs the hooks.
func ProberenAttach(hooks *ProberenHooks) { proberenHooks.Store(hooks) }

// ProberenConfigure passes the command's settings from the generated test file to the hooks.
func ProberenConfigure(settings string) { proberenHooks.Load().Configure(settings) }

// proberenGoroutine is a field of every goroutine. Once that has started, no other touches it.
type proberenGoroutine struct {
	// ignored is set while the goroutine is in a hook, or in the body of an operation that is
	// built from others. The helpers then do nothing.
	ignored bool
	parked  bool   // it has been durably blocked since its operation began
	serial  uint64 // its place in the order of creation within its bubble, from 1

	oneProc  bool // its last call of GOMAXPROCS was with 1
	counting bool // it is ignored because it is counting allocations

	start  *funcval  // what it is to run, until the Start hook asks for it
	origin []uintptr // the stack of the go statement that created it, if known
	child  []uintptr // the origin for the goroutine that it is creating

	selecting  bool   // it is in a select for which the hooks have chosen
	firstCase  int    // the case that this select tries first
	firstTimer *timer // the timer that fires first, if this select waits for several at once
}

// proberenBubble is a field of every synctest bubble.
type proberenBubble struct {
	goroutines atomic.Uint64 // how many have been given a serial number
	timers     atomic.Uint32 // how many have been given a rank
	pools      *proberenPool // protected by the bubble's mu
}

// proberenWatched reports whether the caller may call a hook. The runtime uses channels too,
// on system stacks and with preemption disabled, where ordinary Go code must not run.
//
//go:nosplit
func proberenWatched() bool {
	gp := getg()
	return !gp.proberen.ignored && gp == gp.m.curg && gp.m.locks == 0 && gp.m.preemptoff == "" && proberenHooks.Load() != nil
}

// proberenScheduled is proberenWatched for the hooks that matter only inside a bubble.
//
//go:nosplit
func proberenScheduled() bool { return getg().bubble != nil && proberenWatched() }

// proberenEnter comes before the call of a hook, and proberenLeave after it.
func proberenEnter() *ProberenHooks {
	getg().proberen.ignored = true
	return proberenHooks.Load()
}

func proberenLeave() {
	gp := getg()
	gp.proberen.ignored, gp.proberen.parked = false, false
}

// ProberenIgnore sets whether the caller's operations are hidden from the hooks.
func ProberenIgnore(ignore bool) (previous bool) {
	gp := getg()
	previous, gp.proberen.ignored = gp.proberen.ignored, ignore
	return previous
}

// The hooks allocate, which would fail a test that counts allocations. testing.AllocsPerRun, and
// the copies of it that tests have, set GOMAXPROCS to 1, read the memory statistics around the
// code, and restore GOMAXPROCS. The goroutine is ignored from the first reading to the restoring.

func proberenReadingMemStats() {
	if state := &getg().proberen; state.oneProc && !state.ignored {
		state.counting, state.ignored = true, true
	}
}

func proberenSettingProcs(n int) {
	if state := &getg().proberen; n > 0 && state.counting {
		state.oneProc, state.counting, state.ignored = false, false, false
	} else if n > 0 {
		state.oneProc = n == 1
	}
}

func proberenParking(reason waitReason) {
	if reason.isIdleInSynctest() {
		getg().proberen.parked = true
	}
}

// ProberenBefore starts an operation, and reports whether it was a place to switch.
//
//go:nosplit
func ProberenBefore(label string) bool {
	if !proberenScheduled() {
		return false
	}
	switched := proberenEnter().Before(label)
	proberenLeave()
	return switched
}

// ProberenAfter ends an operation for which ProberenBefore returned true.
func ProberenAfter(label string, releases bool) {
	if parked := getg().proberen.parked; parked || releases {
		proberenEnter().After(label, parked)
		proberenLeave()
	}
}

// ProberenAtomic starts a method of a type of sync/atomic.
//
//go:nosplit
func ProberenAtomic(label string) {
	if proberenScheduled() {
		proberenEnter().Atomic(label)
		proberenLeave()
	}
}

//go:nosplit
func proberenGosched() {
	if proberenScheduled() {
		proberenEnter().Gosched()
		proberenLeave()
	}
}

func proberenSleep() bool {
	if !proberenScheduled() {
		return false
	}
	defer proberenLeave()
	return proberenEnter().Sleep()
}

// ProberenExplores reports whether a call of synctest.Test is the user's, and not the scheduler's.
// One inside a bubble is left to panic as usual.
func ProberenExplores() bool { return proberenWatched() && getg().bubble == nil }

// proberenWait reports whether the hooks have done the work of synctest.Wait.
func proberenWait() bool {
	if !proberenScheduled() {
		return false
	}
	defer proberenLeave()
	return proberenEnter().Wait()
}

// Goroutines.

// ProberenIdentify returns the ID of the caller's bubble and its serial number there, or zeros.
func ProberenIdentify() (bubble, serial uint64) {
	gp := getg()
	if gp.bubble == nil {
		return 0, 0
	}
	if gp.proberen.serial == 0 { // no go statement made it: it is a coroutine, or the bubble's first
		gp.proberen.serial = gp.bubble.proberen.goroutines.Add(1)
	}
	return gp.bubble.id, gp.proberen.serial
}

// A ProberenBubble is a synctest bubble.
type ProberenBubble synctestBubble

// ProberenOwnBubble returns the caller's bubble.
func ProberenOwnBubble() *ProberenBubble { return (*ProberenBubble)(getg().bubble) }

// Go starts f in the bubble. The caller must be in none.
func (b *ProberenBubble) Go(f func()) {
	gp := getg()
	ignored := ProberenIgnore(true)
	gp.bubble = (*synctestBubble)(b)
	newproc(*(**funcval)(unsafe.Pointer(&f)))
	gp.bubble = nil
	ProberenIgnore(ignored)
}

// proberenIsSystem reports whether fn is the runtime's own, and so will run outside the bubble.
func proberenIsSystem(fn *funcval) bool {
	return fn == nil || stringslite.HasPrefix(funcname(findfunc(fn.fn)), "runtime.")
}

// proberenGo starts a go statement, and reports whether a place to switch is to follow it.
func proberenGo(fn *funcval) bool {
	if !proberenScheduled() || proberenIsSystem(fn) {
		return false
	}
	origin := proberenEnter().Go()
	proberenLeave()
	getg().proberen.child = origin
	return origin != nil
}

func proberenWent() {
	getg().proberen.child = nil
	ProberenAfter("go", true)
}

// proberenNewproc creates a goroutine for fn. If the go statement was a place to switch, or a
// timer is creating it, it begins in the Start hook, which calls fn when it is its turn.
func proberenNewproc(fn *funcval, parent *g, pc uintptr) *g {
	hooks := proberenHooks.Load()
	if parent.bubble == nil || hooks == nil || proberenIsSystem(fn) {
		return newproc1(fn, parent, pc, false, waitReasonZero)
	}
	first := fn
	if byTimer := parent == getg(); byTimer || parent.proberen.child != nil {
		first = *(**funcval)(unsafe.Pointer(&hooks.Start))
	}
	gp := newproc1(first, parent, pc, false, waitReasonZero)
	gp.proberen.serial = parent.bubble.proberen.goroutines.Add(1)
	gp.proberen.start, gp.proberen.origin = fn, parent.proberen.child
	return gp
}

// ProberenStarted returns the function that the Start hook is to call, and the stack that the
// Go hook returned. For a goroutine of time.AfterFunc, that is the function's first line.
func ProberenStarted() (f func(), origin []uintptr) {
	state := &getg().proberen
	f, origin = *(*func())(unsafe.Pointer(&state.start)), state.origin
	if origin == nil {
		origin = make([]uintptr, 1)
		origin[0] = state.start.fn + 1 // a stack holds return addresses
	}
	state.start, state.origin = nil, nil
	return f, origin
}

// Select.

// proberenSelect runs a select whose case the hooks choose.
func proberenSelect(cas0 *scase, order0 *uint16, pc0 *uintptr, nsends, nrecvs int, block bool) (int, bool) {
	state, cases := &getg().proberen, unsafe.Slice(cas0, nsends+nrecvs)
	candidates := proberenReadyCases(cases, nsends)
	if len(candidates) == 0 && block {
		candidates = proberenTiedTimers(cases[nsends:], nsends)
	}
	hooks := proberenEnter()
	defer proberenSelected() // a send on a closed channel panics
	state.firstCase = -1
	if len(candidates) > 0 || !block {
		if state.firstCase = hooks.Select(candidates, nsends, nrecvs); state.firstCase >= 0 {
			state.firstTimer = cases[state.firstCase].c.timer
		}
	}
	state.selecting, state.parked = true, false
	chosen, received := selectgo(cas0, order0, pc0, nsends, nrecvs, block)
	if state.selecting = false; state.parked {
		hooks.After("select", true)
		hooks.Select(append(candidates[:0], chosen), nsends, nrecvs)
	} else if 0 <= chosen && chosen < nsends {
		hooks.After("select", false)
	}
	return chosen, received
}

func proberenSelected() {
	state := &getg().proberen
	state.selecting, state.firstTimer = false, nil
	proberenLeave()
}

// proberenReadyCases returns the indexes of the cases that can proceed. Only a channel from
// outside the bubble can change before the select runs, which then takes another case.
func proberenReadyCases(cases []scase, nsends int) (ready []int) {
	for i := range cases {
		c := cases[i].c
		if c == nil {
			continue
		}
		if c.timer != nil {
			c.timer.maybeRunChan(c)
		}
		lock(&c.lock)
		can := c.qcount > 0 || proberenHasWaiter(&c.sendq)
		if i < nsends {
			can = c.qcount < c.dataqsiz || proberenHasWaiter(&c.recvq)
		}
		can = can || c.closed != 0
		unlock(&c.lock)
		if can {
			ready = append(ready, i)
		}
	}
	return ready
}

// proberenHasWaiter skips the entries of selects that another channel has already woken.
func proberenHasWaiter(q *waitq) bool {
	for s := q.first; s != nil; s = s.next {
		if !s.isSelect || s.g.selectDone.Load() == 0 {
			return true
		}
	}
	return false
}

// proberenTiedTimers returns the indexes, plus offset, of the cases whose timers are the first to
// be due, if there are several. The select will take the one that fires first.
func proberenTiedTimers(cases []scase, offset int) (tied []int) {
	earliest := int64(maxWhen)
	for i := range cases {
		if c := cases[i].c; c != nil && c.timer != nil && c.timer.isFake {
			c.timer.lock()
			when := c.timer.when
			c.timer.unlock()
			if when > 0 && when < earliest {
				earliest, tied = when, tied[:0]
			}
			if when == earliest {
				tied = append(tied, offset+i)
			}
		}
	}
	if len(tied) < 2 {
		return nil
	}
	return tied
}

// proberenPollPosition returns where case i goes among the n that a select has put in order.
func proberenPollPosition(i, n int) uint32 {
	switch state := &getg().proberen; {
	case !state.selecting:
		return cheaprandn(uint32(n + 1))
	case i == state.firstCase:
		return 0
	default:
		return uint32(n)
	}
}

// proberenPolled ends a select that has one case and a default.
func proberenPolled(selected *bool) {
	var candidates []int
	if *selected {
		candidates = make([]int, 1)
	}
	proberenEnter().Select(candidates, 1, 0)
	proberenLeave()
}

// proberenTimerRank orders the timers of a bubble that are due at the same instant. The runtime
// would draw a random number, which a replay could not repeat. The scheduler still varies the
// order of the goroutines that they wake.
func proberenTimerRank(t *timer) uint32 {
	if gp := getg(); t != gp.proberen.firstTimer {
		return gp.bubble.proberen.timers.Add(1)
	}
	return 0
}

// Locks. Each lock argument is a pointer to a sync.Mutex or a sync.RWMutex. If the first helper
// of a pair returns true, the caller stays ignored until it calls the second.

func proberenAddress(pointer any) unsafe.Pointer { return efaceOf(&pointer).data }

// proberenLeaveUnless is deferred because the handler of a lock-order report may panic.
func proberenLeaveUnless(watched *bool) {
	if !*watched {
		proberenLeave()
	}
}

func ProberenLocking(lock any, shared bool) (watched bool) {
	if !proberenWatched() || proberenAddress(lock) == nil {
		return false
	}
	defer proberenLeaveUnless(&watched)
	return proberenEnter().Locking(proberenAddress(lock), shared)
}

func ProberenLocked(lock any, shared bool) {
	proberenHooks.Load().Locked(proberenAddress(lock), shared)
	proberenLeave()
}

// ProberenTrying needs no call of ProberenTried if the lock is not free.
func ProberenTrying(lock any, shared bool) (watched, free bool) {
	if !proberenWatched() || proberenAddress(lock) == nil {
		return false, false
	}
	defer proberenLeaveUnless(&free)
	return proberenEnter().Trying(proberenAddress(lock), shared)
}

func ProberenTried(lock any, shared, ok bool) bool {
	proberenHooks.Load().Tried(proberenAddress(lock), shared, ok)
	proberenLeave()
	return ok
}

func ProberenUnlocking(lock any, shared bool) (watched bool) {
	if !proberenWatched() || proberenAddress(lock) == nil {
		return false
	}
	defer proberenLeaveUnless(&watched)
	return proberenEnter().Unlocking(proberenAddress(lock), shared)
}

func ProberenUnlocked() {
	proberenHooks.Load().Unlocked()
	proberenLeave()
}

// ProberenPark takes a permit from a semaphore. Unlike a channel or a sync.Cond, it blocks
// durably, can be woken from outside the bubble, and orders nothing for the race detector.
func ProberenPark(semaphore *uint32) { semacquire1(semaphore, false, 0, 0, waitReasonSyncCondWait) }

// ProberenUnpark gives a permit to a semaphore.
func ProberenUnpark(semaphore *uint32) { semrelease(semaphore) }

// What may carry over from one run to the next.

// A proberenPool is a stack of what one bubble has put in one sync.Pool.
type proberenPool struct {
	pool unsafe.Pointer
	top  *proberenPooled
	next *proberenPool
}

type proberenPooled struct {
	value any
	next  *proberenPooled
}

func (b *proberenBubble) find(pool any) *proberenPool {
	p := b.pools
	for p != nil && p.pool != proberenAddress(pool) {
		p = p.next
	}
	return p
}

// ProberenPoolPut keeps a value for the caller's bubble.
func ProberenPoolPut(pool, value any) {
	bubble, pooled, spare := getg().bubble, new(proberenPooled), new(proberenPool)
	lock(&bubble.mu)
	p := bubble.proberen.find(pool)
	if p == nil {
		p, spare.pool, spare.next = spare, proberenAddress(pool), bubble.proberen.pools
		bubble.proberen.pools = p
	}
	pooled.value, pooled.next, p.top = value, p.top, pooled
	unlock(&bubble.mu)
}

// ProberenPoolGet takes the newest value that the caller's bubble has put in a pool, or returns nil.
func ProberenPoolGet(pool any) (value any) {
	bubble := getg().bubble
	lock(&bubble.mu)
	if p := bubble.proberen.find(pool); p != nil && p.top != nil {
		value, p.top = p.top.value, p.top.next
	}
	unlock(&bubble.mu)
	return value
}

// proberenFatal turns a fatal error about something from another bubble into a panic.
//
//go:nosplit
func proberenFatal(message string) {
	if gp := getg(); gp.bubble != nil && gp == gp.m.curg && gp.m.locks == 0 {
		proberenPanicIfForeign(message)
	}
}

// proberenPanicIfForeign is a variable because the compiler lets fatal call nothing that has a
// write barrier. Some of its callers have no processor, but those are not in a bubble.
var proberenPanicIfForeign = func(message string) {
	if stringslite.Index(message, "synctest") >= 0 {
		panic(plainError(message))
	}
}
