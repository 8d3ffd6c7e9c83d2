package httpprof_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/proberen/proberen/debug/contention"
	"github.com/proberen/proberen/debug/contention/httpprof"
)

// This serves the profile beside those of net/http/pprof. To see the next 30 seconds of a
// server that listens on port 6060:
//
//	go tool pprof 'http://localhost:6060/debug/pprof/contention?seconds=30'
func ExampleHandler() {
	defer contention.SetFraction(contention.SetFraction(100))
	mux := http.NewServeMux()
	mux.Handle("/debug/pprof/contention", httpprof.Handler())

	response := httptest.NewRecorder()
	mux.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/debug/pprof/contention", nil))
	fmt.Println(response.Code, http.DetectContentType(response.Body.Bytes()))
	// Output: 200 application/x-gzip
}
