package semaphore_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/proberen/proberen/semaphore"
)

func ExampleKeyed_limitPerTenant() {
	// Each tenant may have two requests in progress. None may queue behind them.
	tenants := semaphore.NewKeyed[string](2, semaphore.MaxWaiters(0))
	handler := func(w http.ResponseWriter, r *http.Request) {
		tenant := r.URL.Query().Get("tenant")
		if err := tenants.Acquire(r.Context(), tenant, 1); err != nil {
			http.Error(w, err.Error(), http.StatusTooManyRequests)
			return
		}
		defer tenants.Release(tenant, 1)
		w.WriteHeader(http.StatusOK)
	}

	tenants.TryAcquire("busy", 2) // as two slow requests would
	for _, tenant := range []string{"busy", "quiet"} {
		response := httptest.NewRecorder()
		handler(response, httptest.NewRequest(http.MethodGet, "/?tenant="+tenant, nil))
		fmt.Println(tenant, response.Code)
	}
	// Output:
	// busy 429
	// quiet 200
}
