//go:build race && !lockcheck && !model

package hook

import "sync"

// Checking reports whether the lock checker hangs on the hooks.
const Checking = false

type identity struct{}

func (Key) checkAcquiring(Mode)      {}
func (Key) checkAcquired(Mode, bool) {}
func (Key) checkReleasing(Mode)      {}
func (Key) checkAwaiting(Mode)       {}
func (Key) checkUpgrading()          {}
func (Key) checkDowngraded()         {}
func checkRelocking(sync.Locker)     {}
