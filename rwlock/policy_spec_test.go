//go:build model

package rwlock_test

import (
	"github.com/proberen/proberen/internal/verify/spec"
	"github.com/proberen/proberen/rwlock"
)

// rwState is the sequential specification of a readers-writers lock. Readers and writers wait in
// one queue, and the Arg of a call says which kind it is.
type rwState struct {
	readers      int
	writer       bool
	upgraded     bool // the writer came through Upgrade, so it is part of its readers' turn
	strayPending bool // a stray RUnlock went unreported, and has not yet been subtracted from readers
	favours      preference
	sharded      bool
}

type preference uint8

const (
	favourNeither preference = iota
	favourReaders
	favourWriters
)

// These are the values of Arg, which say what a call asks for.
const (
	asksToRead = iota
	asksToWrite
	asksToUpgrade
)

var (
	readAcquisition = spec.Acquisition[rwState]{
		Arrive: func(s *rwState, c spec.Call) {
			if !s.applyStray(c) {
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
		Arrive:      (*rwState).queueWriter,
		Wait:        (*rwState).admitWriter,
		AfterCancel: func(s *rwState, c spec.Call) { s.admitReaders(c, false) },
		GiveBack:    func(s *rwState, c spec.Call) bool { return s.stopWriting(c, 0, false) },
	}
	upgradeAcquisition = spec.Acquisition[rwState]{
		Arrive:      (*rwState).queueWriter,
		Wait:        (*rwState).admitWriter,
		AfterCancel: writeAcquisition.AfterCancel,
		GiveBack:    func(s *rwState, c spec.Call) bool { return s.stopWriting(c, 1, false) },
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

// admitReaders grants the lock to the queued readers that the policy lets in. turnOver says that a
// writer's turn has just ended.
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

// stopWriting exchanges the write lock for keep read locks. It reports false if no writer holds
// the lock.
func (s *rwState) stopWriting(c spec.Call, keep int, wrote bool) (held bool) {
	if !s.writer {
		return false
	}
	spec.RevokeGrant(c)
	turnOver := wrote && !s.upgraded
	s.readers, s.writer, s.upgraded = keep, false, false
	s.admitReaders(c, turnOver)
	return true
}

func (s *rwState) tryRLock(c spec.Call) {
	if s.applyStray(c) {
		return
	}
	_, writerWaits := firstWriter(c)
	if spec.Try(c, !s.writer && (!writerWaits || s.favours == favourReaders)) {
		s.readers++
	}
}

// tryLock specifies TryLock. A Sharded shuts others out before it checks for readers. That is
// modelled as joining the empty queue, which puts the call ahead of later waiters.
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

// rUnlock specifies RUnlock. A reader that has been granted the lock but has not returned yet may
// not be in the real count, so a stray call is allowed to panic if there are only such readers.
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
		s.strayPending = true
	}
}

// applyStray models a stray RUnlock that went unreported because it raced with an arriving reader.
// That reader may then, once, remove one read lock from the count.
func (s *rwState) applyStray(c spec.Call) (applied bool) {
	if applied = s.strayPending && s.readers > 0 && c.May(); applied {
		s.readers--
		s.strayPending = false
	}
	return applied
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
