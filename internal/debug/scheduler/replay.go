package scheduler

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/proberen/proberen/internal/debug/schedule"
)

// A replay is the value of INTERLEAVE_REPLAY. It is a recording, or else a draw, for a run that
// crashed or was too long to be recorded.
type replay interface {
	fmt.Stringer
	strategy(Options) strategy
	// matches reports whether t is certainly the run that the replay stands for.
	matches(t trace) bool
}

// A recording is the turns of a trace, with a checksum that tells whether a run has repeated it.
type recording struct {
	checksum uint32
	turns    schedule.Schedule
}

func record(t trace) recording { return recording{t.checksum(), t.turns()} }

func (r recording) strategy(Options) strategy { return &exact{r.turns} }

func (r recording) String() string { return fmt.Sprintf("%08x/%v", r.checksum, r.turns) }

func (r recording) matches(t trace) bool {
	return slices.Equal(r.turns, t.turns()) && r.checksum == t.checksum()
}

func (draw) matches(trace) bool { return false }

func (d draw) String() string {
	return strconv.FormatUint(d.seed, 10) + "." + strconv.Itoa(d.run) + "." + strconv.Itoa(d.length)
}

func parseReplay(text string) (replay, error) {
	if sum, rest, ok := strings.Cut(text, "/"); ok {
		checksum, sumErr := strconv.ParseUint(sum, 16, 32)
		turns, err := schedule.Parse(rest)
		return recording{uint32(checksum), turns}, errors.Join(sumErr, err)
	}
	var d draw
	_, err := fmt.Sscanf(text, "%d.%d.%d", &d.seed, &d.run, &d.length)
	if err != nil || d.String() != text || d.run < 1 || d.length < 0 || d.length > 2*maxSteps {
		return nil, errors.New("want what a failed test printed, such as 5c1e08d7/7:2,12:3")
	}
	return d, nil
}

// attempts is how many times a schedule is run in order to see it fail again. One is not always
// enough, because a schedule does not control the order of a map. Unless the standard library is
// instrumented, it does not control which case a select takes either, or which goroutine gets to a
// channel first between two points.
const attempts = 200

// replay runs the one schedule that text stands for.
func (e *explorer) replay(text string) {
	t := e.t
	t.Helper()
	replayHasRun()
	r, err := parseReplay(text)
	if err != nil {
		t.Fatalf("interleave: %s=%s is malformed: %v", replayVariable, text, err)
	}
	fits := fitOf(t, text)
	for n := 1; n == 1 || n <= attempts && e.limit.hasTime(); n++ {
		// As in a search, only the first run of a test that was written to run once is logged.
		parent := t
		if e.Existing && n > 1 {
			parent = scratchT(t)
		}
		o := e.execute(parent, r.strategy(e.Options), r)
		e.count(o)
		matches := r.matches(o.trace)
		if parent != t && !o.passed() && !matches {
			break // This body may keep state between runs, and the replay may be for another.
		}
		*fits = *fits || matches || !o.passed()
		switch d, drawn := r.(draw); {
		case o.passed():
			continue
		case drawn:
			e.fail(o, d, parent == t) // The crash may have come only while this run was being shrunk.
		case o.failed && !o.outerT && parent != t:
			o = e.repeat(o, o, r)
		}
		switch {
		case o.aborted != "":
			t.Fatal(e.report("the replay "+o.aborted, o, r))
		case matches:
			t.Fatal(e.report("the replay failed", o, r))
		default:
			t.Fatal(e.report("the replay failed, but by other steps: it may belong to other code", o, record(o.trace)))
		}
	}
	t.Logf("interleave: the replay passed %s", plural(e.result.Runs, "time"))
}

// fitted maps each *testing.T that is replaying to the result of fitOf.
var fitted sync.Map

// fitOf returns a flag that says that the replay belongs to t's code. If the flag is still false
// when t ends, t fails. That cannot be decided sooner, because a test may call Test several times
// and the replay belongs to only one of those calls.
func fitOf(t *testing.T, text string) *bool {
	t.Helper()
	entry, loaded := fitted.LoadOrStore(t, new(bool))
	fits := entry.(*bool)
	if !loaded {
		t.Cleanup(func() {
			t.Helper()
			if fitted.Delete(t); !*fits {
				t.Errorf("interleave: %s=%s does not fit: it belongs to another test, or the code has changed", replayVariable, text)
			}
		})
	}
	return fits
}

// A replay whose -run pattern matches no call of Test must not pass, as if the bug were fixed. But
// then none of our code runs after package initialization, and Go has no exit hooks. The one thing
// that a test binary can be made to do after its tests is to write a profile, and it fails if it
// cannot create the file. So a replay starts by asking for a profile with an impossible name, which
// is the error message, and Test withdraws that request.
const (
	profileFlag = "test.memprofile"
	ranNothing  = "(interleave: " + replayVariable + " is set, but nothing was replayed; check the -run pattern and/or the package)"
)

func init() {
	if testing.Testing() && os.Getenv(replayVariable) != "" {
		testing.Init() // It defines the flag.
		_ = flag.Set(profileFlag, ranNothing)
	}
}

var replayHasRun = sync.OnceFunc(func() {
	if f := flag.Lookup(profileFlag); f != nil && f.Value.String() == ranNothing {
		_ = f.Value.Set("")
	}
})
