package spec

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

type mutexEvent = event[MutexState]

var (
	lockOp        = &Op[MutexState]{Name: "Lock", Rule: (*MutexState).lock, Parks: InQueue}
	lockContextOp = &Op[MutexState]{Name: "LockContext", Rule: (*MutexState).lock, Parks: InQueue, context: 1}
	tryLockOp     = &Op[MutexState]{Name: "TryLock", Rule: (*MutexState).tryLock}
	unlockOp      = &Op[MutexState]{Name: "Unlock", Rule: (*MutexState).unlock}
)

// A transcript builds a history of a mutex, one event at a time.
type transcript struct{ history history[MutexState] }

func (t *transcript) add(e mutexEvent) *transcript {
	t.history = append(t.history, e)
	return t
}

func (t *transcript) call(task uint8, op *Op[MutexState]) *transcript {
	return t.add(mutexEvent{kind: called, task: task, op: op})
}

func (t *transcript) park(task uint8, op *Op[MutexState]) *transcript {
	return t.call(task, op).add(mutexEvent{kind: parked, task: task, op: op})
}

func (t *transcript) finish(task uint8, op *Op[MutexState], r Result) *transcript {
	return t.add(mutexEvent{kind: returned, task: task, op: op, result: r})
}

func (t *transcript) whole(task uint8, op *Op[MutexState], r Result) *transcript {
	return t.call(task, op).finish(task, op, r)
}

func (t *transcript) cancel() *transcript { return t.add(mutexEvent{kind: cancelled, context: 1}) }
func (t *transcript) settle() *transcript { return t.add(mutexEvent{kind: settled}) }
func (t *transcript) unlock() *transcript { return t.whole(0, unlockOp, OK) }
func (t *transcript) relock() *transcript { return t.unlock().whole(0, lockOp, OK) }

// held starts a history in which task 0 has taken the lock.
func held() *transcript { return new(transcript).whole(0, lockOp, OK) }

type historyCase struct {
	maxPasses int
	*transcript
}

func TestAllowedHistories(t *testing.T) {
	for name, c := range map[string]historyCase{
		"calls that have not parked are served in either order": {
			0, held().call(1, lockOp).call(2, lockOp).unlock().finish(2, lockOp, OK),
		},
		"a waiter sleeps while the lock is held": {0, held().park(1, lockOp).settle()},
		"a waiter is passed within the bound":    {2, held().park(1, lockOp).relock().relock()},
		"a waiter keeps what it got before its context ended": {
			0, held().park(1, lockContextOp).unlock().cancel().finish(1, lockContextOp, OK),
		},
		"a waiter passes on what it got": {
			0, held().park(1, lockContextOp).park(2, lockOp).unlock().cancel().finish(2, lockOp, OK),
		},
		"a try fails beside another call": {0, new(transcript).call(1, tryLockOp).whole(0, tryLockOp, False)},
		"a stray unlock panics":           {0, held().unlock().whole(1, unlockOp, Panicked)},
	} {
		t.Run(name, func(t *testing.T) {
			allowed := new(checker[MutexState]).explain(MutexState{maxPasses: c.maxPasses}, c.history)
			assert.Equal(t, len(c.history), allowed, "%v", c.history)
		})
	}
}

func TestHistoriesThatEndWrongly(t *testing.T) {
	for name, c := range map[string]historyCase{
		"two holders":             {0, held().whole(1, lockOp, OK)},
		"waiters out of order":    {2, held().park(1, lockOp).park(2, lockOp).unlock().finish(2, lockOp, OK)},
		"one pass too many":       {2, held().park(1, lockOp).relock().relock().relock()},
		"a lost wake-up":          {0, held().park(1, lockOp).unlock().settle()},
		"a missed cancellation":   {0, held().park(1, lockContextOp).cancel().settle()},
		"an error with no cause":  {0, held().whole(1, lockContextOp, Canceled)},
		"an ended context served": {0, new(transcript).cancel().whole(0, lockContextOp, OK)},
		"a release serves a context that ended before it": {
			0, held().park(1, lockContextOp).cancel().unlock().finish(1, lockContextOp, OK),
		},
		"a try overtakes":                {0, held().park(1, lockOp).unlock().whole(0, tryLockOp, OK)},
		"a try fails on its own":         {0, new(transcript).whole(0, tryLockOp, False)},
		"a try parks":                    {0, held().park(1, tryLockOp)},
		"an extra unlock does not panic": {0, held().unlock().unlock()},
	} {
		t.Run(name, func(t *testing.T) {
			allowed := new(checker[MutexState]).explain(MutexState{maxPasses: c.maxPasses}, c.history)
			assert.Equal(t, len(c.history)-1, allowed, "%v", c.history)
		})
	}
}
