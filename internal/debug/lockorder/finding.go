package lockorder

import "sync/atomic"

// A finding is a Report before it is put into words.
type finding struct {
	kind Kind
	// involved starts with the offending call. For Order and Reentry it goes on in pairs: what a
	// goroutine wanted, and what it held.
	involved []*acquisition
	roles    []string // for a cycle of classes, the name of each class that is wanted
}

// private returns a copy of f that the calling goroutine may read without the mutex.
//
//go:norace
func (f finding) private() finding {
	c := finding{kind: f.kind}
	for _, a := range f.involved {
		c.involved = append(c.involved, a.private())
	}
	for _, name := range f.roles {
		c.roles = append(c.roles, cloneText(name))
	}
	return c
}

// listeners says who is told of findings.
type listeners struct {
	handler   bool // Handler is called at once, or else there is a panic.
	collector bool
}

var audience = listeners{handler: true}

// Handling says how the user's handler shares reports with the collector, once Collect has been called.
type Handling uint8

const (
	// NoHandler means that only the collector gets reports.
	NoHandler Handling = iota
	// HandlerToo means that both get them.
	HandlerToo
	// HandlerOnly means that the handler gets them in place of the collector.
	HandlerOnly
)

var handling Handling

// SetHandling says whether the user has a handler, and what becomes of the reports that it gets.
//
//go:norace
func SetHandling(h Handling) {
	mutex.lock()
	defer mutex.unlock()
	handling = h
	updateAudience()
}

//go:norace
func updateAudience() {
	audience = listeners{
		handler:   !collection.started || handling != NoHandler,
		collector: collection.started && handling != HandlerOnly,
	}
}

// route gives f to the collector if that is listening, and returns it if the handler is.
//
//go:norace
func (f finding) route() []finding {
	if audience.collector {
		collection.add(f, nil)
	}
	if audience.handler {
		return []finding{f.private()}
	}
	return nil
}

// Handler gets each Report, on the offending goroutine. While it is nil, a Report is a panic.
var Handler atomic.Pointer[func(*Report)]

// deliver hands private findings to the Handler. The mutex must not be held.
func deliver(found []finding) {
	for _, f := range found {
		handler := Handler.Load()
		if handler == nil {
			panic(f.report())
		}
		(*handler)(f.report())
	}
}
