//go:build !model

package httpprof_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/proberen/proberen/debug/contention"
	"github.com/proberen/proberen/debug/contention/httpprof"
	"github.com/proberen/proberen/internal/verify/locktest"
	"github.com/proberen/proberen/monitor"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// response is a recorder that also records the write deadline.
type response struct {
	*httptest.ResponseRecorder

	deadline time.Time
}

func (r *response) SetWriteDeadline(deadline time.Time) error {
	r.deadline = deadline
	return nil
}

func get(ctx context.Context, query string) *response {
	r := &response{ResponseRecorder: httptest.NewRecorder()}
	httpprof.Handler().ServeHTTP(r, httptest.NewRequestWithContext(ctx, http.MethodGet, "/?"+query, nil))
	return r
}

// pprof returns what go tool pprof prints for the body of r.
func pprof(t *testing.T, r *response, report string) string {
	t.Helper()
	locktest.StartsProcess(t)
	require.Equal(t, http.StatusOK, r.Code)
	path := filepath.Join(t.TempDir(), "profile")
	require.NoError(t, os.WriteFile(path, r.Body.Bytes(), 0o600))
	cmd := exec.CommandContext(t.Context(), "go", "tool", "pprof", report, "-unit=s", "-nodefraction=0", path)
	cmd.Env = append(os.Environ(), "GOARCH=", "GOFLAGS=")
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}

// hold keeps one goroutine waiting for d. It must run in a bubble.
func hold(t *testing.T, d time.Duration) {
	t.Helper()
	var m monitor.Mutex
	m.Lock()
	waiter := locktest.StartUncancellable(t, func() { m.Lock(); m.Unlock() })
	time.Sleep(d)
	m.Unlock()
	waiter.Succeeds()
}

func holdEarlier(t *testing.T) { hold(t, time.Hour) }

func TestSecondsGivesWhatChangedMeanwhile(t *testing.T) {
	defer contention.SetFraction(contention.SetFraction(100))
	var change, all *response
	synctest.Test(t, func(t *testing.T) {
		holdEarlier(t)
		var request *locktest.Call
		for i := range 2 { // one stack is charged both before the request and during it
			if i == 1 {
				request = locktest.StartUncancellable(t, func() { change = get(t.Context(), "seconds=30") })
			}
			hold(t, 7*time.Second)
		}
		time.Sleep(23*time.Second - time.Nanosecond)
		request.Waits()
		time.Sleep(time.Nanosecond)
		request.Succeeds()
		all = get(t.Context(), "")
	})
	assert.Equal(t, "application/octet-stream", change.Header().Get("Content-Type"))
	top := pprof(t, change, "-top")
	assert.Contains(t, top, "Duration: 30s")
	assert.Contains(t, top, "of 7s total")
	assert.NotContains(t, top, "holdEarlier")
	assert.Contains(t, pprof(t, all, "-top"), "holdEarlier")
}

func TestDebugGivesText(t *testing.T) {
	defer contention.SetFraction(contention.SetFraction(100))
	synctest.Test(t, func(t *testing.T) { hold(t, 1000*time.Hour) })
	r := get(t.Context(), "debug=1")
	assert.Equal(t, "text/plain; charset=utf-8", r.Header().Get("Content-Type"))
	assert.Regexp(t, `^--- contention:
cycles/second=1000000000
\d+00000000000000 \d+ @( 0x[0-9a-f]+)+
# labels: {"kind":"mutex"}
#\t0x\w+\t\S+/monitor\.\(\*Mutex\)\.Unlock\+0x\w+\t.+\.go:\d+
#\t0x\w+\t\S+_test\.hold\+0x\w+\t.+httpprof_test\.go:\d+
#\t0x\w+\t\S+_test\.TestDebugGivesText`, r.Body.String())

	// pprof reads the text too, and must find the same total in it.
	total := func(r *response) string {
		top := pprof(t, r, "-top")
		return regexp.MustCompile(`of \S+ total`).FindString(top)
	}
	want := total(get(t.Context(), "debug=0"))
	require.NotEmpty(t, want)
	assert.Equal(t, want, total(r))
}

func TestBadParametersAreRefused(t *testing.T) {
	for _, query := range []string{"seconds=0", "seconds=-1", "seconds=1.5", "seconds=soon", "seconds=9223372037", "seconds=1&debug=1"} {
		r := get(t.Context(), query)
		assert.Equal(t, http.StatusBadRequest, r.Code, query)
		assert.Contains(t, r.Body.String(), `"seconds"`, query)
		assert.Equal(t, "1", r.Header().Get("X-Go-Pprof"), query)
	}
}

func TestARequestThatEndsStopsWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		assert.Equal(t, http.StatusRequestTimeout, get(ctx, "seconds=30").Code)
		assert.Equal(t, http.StatusInternalServerError, get(locktest.Ended(), "seconds=30").Code)
		assert.Equal(t, time.Second, time.Since(began))
	})
}

func TestSecondsExtendsTheWriteTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &http.Server{WriteTimeout: 5 * time.Second}
		ctx := context.WithValue(t.Context(), http.ServerContextKey, server)
		began := time.Now()
		assert.Equal(t, 35*time.Second, get(ctx, "seconds=30").deadline.Sub(began))
		server.WriteTimeout = 0
		assert.Zero(t, get(ctx, "seconds=30").deadline)
	})
}
