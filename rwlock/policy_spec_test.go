//go:build model

package rwlock_test

import (
	"github.com/proberen/proberen/internal/verify/spec"
	"github.com/proberen/proberen/rwlock"
)

// rwState specifies a readers-writers lock. Readers and writers share the queue, and a
// call's Arg says which it is.
type rwState struct {
	readers  int
	writer   bool
	upgraded bool // the writer is part of its readers' turn
	owed     bool // a stray RUnlock has gone unreported, and has yet to take a hold
	favours  preference
	sharded  bool
}

type preference uint8

const (
	favourNeither preference = iota
	favourReaders
	favourWriters
)

// What a call asks for.
const (
	asksToRead = iota
	asksToWrite
	asksToUpgrade
)

var (
	readAcquisition = spec.Acquisition[rwState]{
		Arrive: func(s *rwState, c spec.Call) {
			if !s.collect(c) {
				c.Join()
				s.admitReaders(c, false)
			}
		},
		GiveBack: func(s *rwState, _ spec.Call) bool {
			held := s.readers > 0
			s.readers = max(s.readers-1, 0)
			return held
		},
	}
	writeAcquisition = spec.Acquisition[rwState]{
		Arrive:    (*rwState).queueWriter,
		Wait:      (*rwState).admitWriter,
		Withdrawn: func(s *rwState, c spec.Call) { s.admitReaders(c, false) },
		GiveBack:  func(s *rwState, c spec.Call) bool { return s.stopWriting(c, 0, false) },
	}
	upgradeAcquisition = spec.Acquisition[rwState]{
		Arrive:    (*rwState).queueWriter,
		Wait:      (*rwState).admitWriter,
		Withdrawn: writeAcquisition.Withdrawn,
		GiveBack:  func(s *rwState, c spec.Call) bool { return s.stopWriting(c, 1, false) },
	}
)

func firstWriter(c spec.Call) (w spec.Call, found bool) {
	for w := range c.Waiters() {
		if w.Arg() != asksToRead {
			return w, true
		}
	}
	return w, false
}

func (s *rwState) queueWriter(c spec.Call) {
	switch rival, found := firstWriter(c); {
	case c.Arg() == asksToWrite:
		c.Join()
	case found && rival.Arg() == asksToUpgrade:
		c.Return(spec.Err(rwlock.ErrUpgradeConflict))
	default:
		c.JoinFront()
	}
}

func (s *rwState) admitWriter(c spec.Call) {
	upgrading, own := c.Arg() == asksToUpgrade, 0
	if upgrading {
		own = 1
	}
	if first, _ := firstWriter(c); first == c && !s.writer && s.readers == own {
		s.readers, s.writer, s.upgraded = 0, true, upgrading
		c.Grant()
	}
}

// admitReaders is the policy. turnOver says that a writer's turn has just ended.
func (s *rwState) admitReaders(c spec.Call, turnOver bool) {
	_, writerWaits := firstWriter(c)
	if s.writer || s.favours == favourWriters && writerWaits {
		return
	}
	for w := range c.Waiters() {
		if w.Arg() == asksToRead {
			s.readers++
			w.Grant()
		} else if s.favours == favourNeither && !turnOver {
			return
		}
	}
}

// stopWriting swaps the write lock, if it is held, for keep read locks.
func (s *rwState) stopWriting(c spec.Call, keep int, wrote bool) (held bool) {
	if !s.writer {
		return false
	}
	spec.Rob(c)
	turnOver := wrote && !s.upgraded
	s.readers, s.writer, s.upgraded = keep, false, false
	s.admitReaders(c, turnOver)
	return true
}

func (s *rwState) tryRLock(c spec.Call) {
	if s.collect(c) {
		return
	}
	_, writerWaits := firstWriter(c)
	if spec.Try(c, !s.writer && (!writerWaits || s.favours == favourReaders)) {
		s.readers++
	}
}

// tryLock on a Sharded goes through the empty queue, so it is ahead of later waiters.
func (s *rwState) tryLock(c spec.Call) {
	if s.sharded && c.Queued() == 0 {
		c.Join()
		return
	}
	if spec.Try(c, !s.writer && s.readers == 0 && (c.Queued() == 0 || c.First())) {
		s.writer = true
	}
	s.admitReaders(c, false)
}

// rUnlock, if it is a stray one, need not find the holds of readers that have yet to return.
func (s *rwState) rUnlock(c spec.Call) {
	certain := s.readers
	for other := range c.Others() {
		if other.Stage() == spec.Granted && other.Arg() == asksToRead {
			certain--
		}
	}
	switch {
	case certain <= 0 && c.May():
		c.Return(spec.Panicked)
	case spec.Release(c, s.readers > 0):
		s.readers--
	case c.Returns(spec.OK):
		s.owed = true
	}
}

// collect lets a reader that is arriving cost somebody a read lock, once, after a stray
// RUnlock that raced it has gone unreported.
func (s *rwState) collect(c spec.Call) (collected bool) {
	if collected = s.owed && s.readers > 0 && c.May(); collected {
		s.readers--
		s.owed = false
	}
	return collected
}

func (s *rwState) unlock(c spec.Call) {
	if spec.ReleaseExclusive(c, s.writer) {
		s.stopWriting(c, 0, true)
	}
}

func (s *rwState) downgrade(c spec.Call) {
	if spec.FindsHeld(c, s.writer) {
		s.stopWriting(c, 1, true)
		c.Return(spec.OK)
	} else {
		c.Return(spec.Panicked)
	}
}
