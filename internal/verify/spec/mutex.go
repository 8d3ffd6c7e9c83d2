package spec

import "context"

// Mutex has the methods of a lock that has one holder at a time.
type Mutex interface {
	Lock()
	LockContext(context.Context) error
	TryLock() bool
	Unlock()
}

// MutexState is the specification of a [Mutex] whose waiters are served in order, but whose
// first waiter may be overtaken by newcomers up to maxPasses times.
type MutexState struct {
	held              bool
	passes, maxPasses int
}

func (s *MutexState) admitsNewcomer(c Call) bool {
	return !s.held && (c.Queued() == 0 || s.passes < s.maxPasses)
}

func (s *MutexState) barge(c Call) {
	s.held = true
	if c.Queued() > 0 {
		s.passes++
	}
}

func (s *MutexState) lock(c Call) {
	first := c.First()
	Acquisition[MutexState]{
		Arrive:   (*MutexState).arrive,
		Wait:     (*MutexState).wait,
		GiveBack: (*MutexState).giveBack,
	}.Rule(s, c)
	if first && !c.First() {
		s.passes = 0
	}
}

// arrive may queue a call even though the lock is free, because the real lock may have been
// reserved for its first waiter.
func (s *MutexState) arrive(c Call) {
	if s.admitsNewcomer(c) && !c.May() {
		s.barge(c)
		c.Grant()
	} else {
		c.Join()
	}
}

func (s *MutexState) wait(c Call) {
	if !s.held && c.First() {
		s.held = true
		c.Grant()
	}
}

func (s *MutexState) tryLock(c Call) {
	if Try(c, s.admitsNewcomer(c)) {
		s.barge(c)
	}
}

func (s *MutexState) unlock(c Call) {
	if ReleaseExclusive(c, s.held) {
		s.held = false
	}
}

func (s *MutexState) giveBack(c Call) (held bool) {
	RevokeGrant(c)
	held, s.held = s.held, false
	return held
}

// MutexPrograms returns a generator of programs for the locks that fresh makes, whose first
// waiter is overtaken at most maxPasses times. If stray is true, each program has one Unlock too
// many.
func MutexPrograms(fresh func() Mutex, maxPasses int, stray bool) func(*Random) Program[MutexState] {
	type op = Op[MutexState]
	var m Mutex
	unlock := op{Name: "Unlock", Releases: true, Rule: (*MutexState).unlock, Do: Void(func() { m.Unlock() })}
	lock := op{Name: "Lock", Rule: (*MutexState).lock, Parks: InQueue, Do: Void(func() { m.Lock() })}
	lockContext := op{
		Name: "LockContext", Rule: (*MutexState).lock, Parks: InQueue,
		Do: func(ctx context.Context) Result { return Err(m.LockContext(ctx)) },
	}
	tryLock := op{
		Name: "TryLock", Rule: (*MutexState).tryLock,
		Do: func(context.Context) Result { return Bool(m.TryLock()) },
	}
	return func(r *Random) Program[MutexState] {
		tasks := Scripts(r, func() op {
			if r.IntN(5) < 2 {
				return lockContext.With(r).And(unlock)
			}
			return Pick(r, lock, lock, lock, tryLock).And(unlock)
		})
		if stray {
			Scatter(r, tasks, unlock)
		}
		return Program[MutexState]{
			Title:   "an unlocked mutex",
			New:     func() { m = fresh() },
			Initial: MutexState{maxPasses: maxPasses},
			Tasks:   tasks,
			Probes:  []Script[MutexState]{{tryLock.And(unlock), lock.And(unlock)}, {lock.And(unlock)}},
		}
	}
}
