package main

import (
	"context"
	"errors"
	"expvar"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/proberen/proberen/semaphore"
)

// The priorities. Higher goes first.
const (
	batch = iota
	interactive
)

var metrics = expvar.NewMap("service")

type settings struct {
	limitsFile                                   string
	reloadEvery, requestTimeout, shutdownTimeout time.Duration
}

type service struct {
	settings
	backend   backend
	limiter   *semaphore.Limiter[string]
	templates *cache
	tenants   map[string]semaphore.KeyLimits // those in force; only reload uses this
}

func newService(b backend, set settings) (*service, error) {
	s := &service{
		settings: set, backend: b,
		limiter:   semaphore.NewLimiter[string](semaphore.Limits{}), // reload sets them
		templates: &cache{load: b.loadTemplate, entries: make(map[string]entry)},
	}
	metrics.Set("limiter", expvar.Func(func() any { return s.limiter.Stats() }))
	metrics.Set("tenants", expvar.Func(func() any { return maps.Collect(s.limiter.All()) }))
	return s, s.reload()
}

// serve answers requests until ctx ends, and then shuts down.
func (s *service) serve(ctx context.Context, listener net.Listener) error {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /reports/{name}", s.report)
	mux.Handle("GET /debug/vars", expvar.Handler()) // not limited, so that it answers under overload
	server := &http.Server{Handler: mux, ReadHeaderTimeout: time.Minute}

	ctx, stop := context.WithCancel(ctx)
	var reloading sync.WaitGroup
	reloading.Go(func() { s.keepReloading(ctx) })
	defer reloading.Wait()
	defer stop()

	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()
	select {
	case err := <-served:
		return err
	case <-ctx.Done():
		return s.shutDown(server)
	}
}

// shutDown turns the queue away at once, and gives the admitted requests some time to finish.
func (s *service) shutDown(server *http.Server) error {
	s.limiter.Close()
	ctx, cancel := context.WithTimeout(context.Background(), s.shutdownTimeout)
	defer cancel()
	if err := server.Shutdown(ctx); err != nil {
		return errors.Join(fmt.Errorf("shutting down: %w", err), server.Close())
	}
	return nil
}

func (s *service) report(w http.ResponseWriter, r *http.Request) {
	// A real service takes the tenant from the request's credentials. A client that could name
	// any tenant could have a share for each name.
	tenant, name := r.Header.Get("Tenant"), r.PathValue("name")
	switch {
	case tenant == "":
		http.Error(w, "the Tenant header is missing", http.StatusBadRequest)
		return
	case !slices.Contains(reports, name):
		http.NotFound(w, r)
		return
	}
	request := semaphore.Request[string]{Key: tenant, Priority: interactive}
	if r.URL.Query().Has("batch") {
		request.Priority = batch
	}
	ctx, cancel := context.WithTimeout(r.Context(), s.requestTimeout)
	defer cancel()

	// The response is written after Do, so that a slow client does not hold a permit.
	var page string
	err := s.limiter.Do(ctx, request, func() error {
		template, err := s.templates.get(ctx, name)
		if err == nil {
			page, err = s.backend.render(ctx, template, tenant)
		}
		return err
	})
	switch {
	case err == nil:
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = io.WriteString(w, page) // it fails only if the client has gone
	case errors.Is(err, semaphore.ErrOverloaded), errors.Is(err, semaphore.ErrQueueFull), errors.Is(err, semaphore.ErrClosed):
		w.Header().Set("Retry-After", "1")
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
	case ctx.Err() != nil:
		http.Error(w, "the request took too long", http.StatusGatewayTimeout)
	default:
		http.Error(w, "the report failed", http.StatusInternalServerError)
	}
}
