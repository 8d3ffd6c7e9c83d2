package lockorder

import (
	"fmt"
	"hash/fnv"
	"os"
	"path/filepath"
	"runtime"

	"github.com/proberen/proberen/internal/debug/receiver"
	"github.com/proberen/proberen/internal/debug/stack"
)

// A role is what a call site says about the lock that it locks. The zero value says nothing.
type role struct {
	id   uint64
	name string // for reports
	// vague is set if the site may lock locks of any kind, as one that locks a parameter may. Such
	// a role counts only for a lock that has no other.
	vague bool
}

var (
	rolesByStack table[role] // by the hash of the innermost frames of a call
	rolesBySite  table[role] // by siteKey, for the packages that have been read
	filesRead    table[bool] // by the hash of their names
	warned       bool        // whether the user has been told that source is missing
)

// framesToSite is enough frames to get through the library to the user's call.
const framesToSite = 20

// roleOfCall returns the role that the call with the given stack gives its lock. The mutex must
// be held. For a new stack it is released meanwhile.
//
//go:norace
func roleOfCall(pcs []uintptr) role {
	pcs = pcs[:min(len(pcs), framesToSite)]
	key := pair{a: hashStack(pcs)}
	if r := rolesByStack.get(key); r != nil {
		return *r
	}
	pcs = clone(pcs)
	mutex.unlock()
	r := findRole(pcs)
	mutex.lock()
	*rolesByStack.put(key) = r
	return r
}

// findRole looks the user's call up in the source. If that is not possible, the role is the
// call site itself.
func findRole(pcs []uintptr) role {
	site, method, ok := callSite(pcs)
	if !ok {
		return role{}
	}
	// Reading source takes locks of the standard library, which must not lead to reading more.
	if sourceIsAvailable && !inStandardLibrary(site) {
		if r, found := roleInSource(receiver.Call{File: site.File, Line: site.Line, Method: method}); found {
			return r
		}
	}
	warnIfSourceIsMissing(site)
	return role{
		id:    hashText(fmt.Sprint(site.File, ":", site.Line)),
		name:  fmt.Sprintf("lock that is locked at %s:%d", filepath.Base(site.File), site.Line),
		vague: true,
	}
}

// warnIfSourceIsMissing tells the user, once, that classes find less than they would with the source.
func warnIfSourceIsMissing(site runtime.Frame) {
	if stack.IsStandard(site) {
		return
	}
	why := "this binary was built with -trimpath"
	if sourceIsAvailable {
		_, err := os.Stat(site.File)
		if err == nil {
			return
		}
		why = "the source is missing (" + err.Error() + ")"
	}
	if firstWarning() {
		fmt.Fprintln(os.Stderr, "lockcheck: classes go by call sites, and so find fewer cycles, because", why)
	}
}

//go:norace
func firstWarning() (first bool) {
	mutex.lock()
	defer mutex.unlock()
	first, warned = !warned, true
	return first
}

func roleInSource(call receiver.Call) (role, bool) {
	if r, found, fileRead := knownRole(call); fileRead {
		return r, found
	}
	parsing.lock()
	defer parsing.unlock()
	if _, _, fileRead := knownRole(call); !fileRead {
		files, calls := receiver.InPackageOf(call.File)
		for c, r := range calls {
			if r.ID == "" {
				rememberRole(siteKey(c), role{})
			} else {
				rememberRole(siteKey(c), role{id: hashText(r.ID), name: r.Name, vague: r.Variable})
			}
		}
		for _, file := range append(files, call.File) {
			rememberFile(file)
		}
	}
	r, found, _ := knownRole(call)
	return r, found
}

func siteKey(c receiver.Call) pair { return pair{hashText(c.File + " " + c.Method), uint64(c.Line)} }

//go:norace
func knownRole(call receiver.Call) (r role, found, fileRead bool) {
	site, file := siteKey(call), pair{a: hashText(call.File)}
	mutex.lock()
	defer mutex.unlock()
	if r := rolesBySite.get(site); r != nil {
		return *r, true, true
	}
	return role{}, false, filesRead.get(file) != nil
}

//go:norace
func rememberRole(site pair, r role) {
	mutex.lock()
	defer mutex.unlock()
	*rolesBySite.put(site) = r
}

//go:norace
func rememberFile(file string) {
	key := pair{a: hashText(file)}
	mutex.lock()
	defer mutex.unlock()
	filesRead.put(key)
}

// hashText never returns 0.
func hashText(s string) uint64 {
	h := fnv.New64a()
	_, _ = h.Write([]byte(s))
	return h.Sum64() | 1
}
