//go:build lockcheck && !model

package lockcheck_test

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/proberen/proberen/bakery"
	"github.com/proberen/proberen/debug/lockcheck"
	"github.com/proberen/proberen/monitor"
	"github.com/proberen/proberen/peterson"
	"github.com/proberen/proberen/rwlock"
	"github.com/proberen/proberen/spin"
	"github.com/proberen/proberen/ticket"
)

type rwLock interface {
	sync.Locker
	RLock()
	RUnlock()
	TryLock() bool
	TryRLock() bool
	RLocker() sync.Locker
	Downgrade()
}

// exclusive has a constructor for every kind of exclusive Locker.
var exclusive = map[string]func() sync.Locker{
	"monitor.Mutex":         func() sync.Locker { return new(monitor.Mutex) },
	"monitor.KeyedMutex":    func() sync.Locker { return new(monitor.KeyedMutex[string]).Locker("key") },
	"rwlock.Keyed":          func() sync.Locker { return new(rwlock.Keyed[int]).Locker(7) },
	"monitor.Monitor":       func() sync.Locker { return monitor.New(0).NewCond().L },
	"ticket.Mutex":          func() sync.Locker { return new(ticket.Mutex) },
	"spin.Mutex":            func() sync.Locker { return new(spin.Mutex) },
	"spin.TAS":              func() sync.Locker { return new(spin.TAS) },
	"spin.Burns":            func() sync.Locker { return spin.NewBurns(3).Locker(1) },
	"peterson.Mutex":        func() sync.Locker { return new(peterson.Mutex).Locker(1) },
	"peterson.Tournament":   func() sync.Locker { return peterson.NewTournament(3).Locker(2) },
	"bakery.Mutex":          func() sync.Locker { return bakery.New(3).Locker(0) },
	"rwlock.PhaseFair":      func() sync.Locker { return new(rwlock.PhaseFair) },
	"rwlock.ReaderPriority": func() sync.Locker { return new(rwlock.ReaderPriority) },
	"rwlock.WriterPriority": func() sync.Locker { return new(rwlock.WriterPriority) },
	"rwlock.Sharded":        func() sync.Locker { return new(rwlock.Sharded) },
}

// shared has a constructor for every kind of lock whose readers wait for a waiting writer.
var shared = map[string]func() rwLock{
	"PhaseFair":      func() rwLock { return new(rwlock.PhaseFair) },
	"WriterPriority": func() rwLock { return new(rwlock.WriterPriority) },
	"Sharded":        func() rwLock { return new(rwlock.Sharded) },
}

func forEach[L any](t *testing.T, kinds map[string]func() L, test func(t *testing.T, fresh func() L)) {
	t.Helper()
	for name, fresh := range kinds {
		t.Run(name, func(t *testing.T) { test(t, fresh) })
	}
}

// nest takes the locks in order, and releases them.
func nest(locks ...sync.Locker) { under(func() {}, locks...) }

// under calls f while holding the locks.
func under(f func(), locks ...sync.Locker) {
	for _, l := range locks {
		l.Lock()
		defer l.Unlock()
	}
	f()
}

// elsewhere runs f on another goroutine, and waits for it.
func elsewhere(f func()) {
	var wg sync.WaitGroup
	wg.Go(f)
	wg.Wait()
}

// reports returns the reports that f causes. Its handler lets each reported call go on.
func reports(f func()) (all []*lockcheck.Report) {
	var mu sync.Mutex
	previous := lockcheck.SetHandler(func(r *lockcheck.Report) {
		mu.Lock()
		defer mu.Unlock()
		all = append(all, r)
	})
	defer func() { lockcheck.SetHandler(previous) }()
	f()
	mu.Lock()
	defer mu.Unlock()
	return all
}

// silent requires that f causes no report.
func silent(t *testing.T, f func()) {
	t.Helper()
	for _, r := range reports(f) {
		t.Fatal(r)
	}
}

// panics requires that f panics with a report of the given kind, and returns its text.
func panics(t *testing.T, kind lockcheck.Kind, f func()) (text string) {
	t.Helper()
	defer func() {
		t.Helper()
		value := recover()
		r, ok := value.(*lockcheck.Report)
		require.True(t, ok, "want a report, not %v", value)
		text = r.Error()
		require.Equal(t, kind, r.Kind, text)
	}()
	f()
	return ""
}
