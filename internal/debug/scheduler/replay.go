package scheduler

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/proberen/proberen/internal/debug/schedule"
)

// A replay string is a recording, or a draw for a run that did not get to be recorded.
type replay interface {
	fmt.Stringer
	strategy() strategy
	// matches reports whether t is known to be the run that it stands for.
	matches(t trace) bool
}

// A recording repeats a trace, and can tell whether it did.
type recording struct {
	checksum uint32
	turns    schedule.Schedule
}

func record(t trace) recording { return recording{t.checksum(), t.turns()} }

func (r recording) strategy() strategy { return &exact{r.turns} }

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

// attempts is how often a schedule is run in order to see it fail again. Some things are
// beyond it: which ready case a select takes, the order of a map, and who gets first to a
// channel between two points.
const attempts = 200

// replay runs the one schedule that text stands for.
func (e *explorer) replay(text string) {
	t := e.t
	t.Helper()
	r, err := parseReplay(text)
	if err != nil {
		t.Fatalf("interleave: %s=%s is malformed: %v", replayVariable, text, err)
	}
	fits := fitOf(t, text)
	for range attempts {
		o := e.execute(t, r.strategy(), r)
		matches := r.matches(o.trace)
		*fits = *fits || matches || !o.passed()
		switch d, drawn := r.(draw); {
		case o.passed():
		case drawn:
			e.fail(o, d) // its panic may have come only while it was being shrunk
		case o.aborted != "":
			t.Fatal(e.report("the replay "+o.aborted, o, r))
		case matches:
			t.Fatal(e.report("the replay failed", o, r))
		default:
			t.Fatal(e.report("the replay failed, but by other steps: it may belong to other code", o, record(o.trace)))
		}
	}
	t.Logf("interleave: the replay passed %d times", attempts)
}

var fitted sync.Map // from *testing.T to *bool

// fitOf returns a flag that must be set by the time that t ends. A test may call Test
// several times, and the replay belongs to only one of those.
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
