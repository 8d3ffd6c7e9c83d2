// Package httpprof serves the profile of package contention over HTTP, as net/http/pprof
// serves Go's own profiles. It is a separate package so that a program which only imports
// contention does not link net/http.
//
// Importing it registers no handler, and does not switch the profile on:
//
//	contention.SetFraction(100)
//	http.Handle("/debug/pprof/contention", httpprof.Handler())
//
// A profile shows the program's function names and file paths, so serve it only where you
// would serve net/http/pprof.
package httpprof

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/proberen/proberen/internal/debug/blame"
)

// Handler returns a handler that responds with the contention profile, in pprof's format. By
// default that is everything since the program began. It takes these parameters, which cannot
// be combined:
//
//   - seconds=N waits for N seconds, and responds with what was recorded during them. The
//     server's WriteTimeout is extended by that long.
//   - debug=1 responds with text for a person to read, longest delay first.
func Handler() http.Handler { return http.HandlerFunc(serve) }

// serve ignores errors from writing the response. They mean that the client has gone, and
// there is nobody left to tell.
func serve(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	debug, _ := strconv.Atoi(r.FormValue("debug")) // as in net/http/pprof, anything but a number is 0
	switch seconds := r.FormValue("seconds"); {
	case seconds != "" && debug != 0:
		fail(w, http.StatusBadRequest, `"seconds" and "debug" cannot be combined`)
	case seconds != "":
		serveChange(w, r, seconds)
	case debug != 0:
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_ = blame.Snapshot().WriteText(w)
	default:
		attach(w, "contention", blame.Snapshot())
	}
}

// serveChange responds with what is recorded during the given number of seconds.
func serveChange(w http.ResponseWriter, r *http.Request, seconds string) {
	n, err := strconv.ParseInt(seconds, 10, 64)
	if err != nil || n <= 0 || n > math.MaxInt64/int64(time.Second) {
		fail(w, http.StatusBadRequest, `"seconds" must be a positive integer`)
		return
	}
	duration := time.Duration(n) * time.Second
	ctx := r.Context()
	if server, ok := ctx.Value(http.ServerContextKey).(*http.Server); ok && server.WriteTimeout > 0 {
		// This fails if w is wrapped in a way that hides its deadline. The response may still be
		// in time, so carry on.
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(duration).Add(server.WriteTimeout))
	}

	before := blame.Snapshot()
	select {
	case <-time.After(duration):
		attach(w, "contention-delta", blame.Snapshot().Since(before))
	case <-ctx.Done():
		status := http.StatusInternalServerError
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			status = http.StatusRequestTimeout
		}
		fail(w, status, ctx.Err().Error())
	}
}

// attach responds with p as a file of the given name.
func attach(w http.ResponseWriter, name string, p blame.Profile) {
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Disposition", fmt.Sprintf("attachment; filename=%q", name))
	_ = p.WritePprof(w)
}

// fail responds with an error. The header makes go tool pprof print the message as well as
// the status.
func fail(w http.ResponseWriter, status int, message string) {
	w.Header().Set("X-Go-Pprof", "1")
	http.Error(w, message, status)
}
