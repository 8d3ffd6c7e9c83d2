package contention_test

import (
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	_ "net/http/pprof" // serves Go's own profiles under /debug/pprof/

	"github.com/proberen/proberen/debug/contention"
)

// This serves the profile beside those of net/http/pprof, for
//
//	go tool pprof http://localhost:6060/debug/pprof/contention
func Example_http() {
	defer contention.SetFraction(contention.SetFraction(100))
	http.HandleFunc("GET /debug/pprof/contention", func(w http.ResponseWriter, _ *http.Request) {
		if err := contention.WriteProfile(w); err != nil {
			log.Print(err)
		}
	})

	response := httptest.NewRecorder()
	http.DefaultServeMux.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/debug/pprof/contention", nil))
	fmt.Println(response.Code, http.DetectContentType(response.Body.Bytes()))
	// Output: 200 application/x-gzip
}
