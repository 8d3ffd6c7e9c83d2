package interleave_test

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
)

var full = flag.Bool("full", false, "try each program on ten seeds, replay each failure twenty times, and compare with plain synctest")

// TestPlainSynctest measures how soon each bug shows under synctest alone, for comparison.
func TestPlainSynctest(t *testing.T) {
	if !*full && os.Getenv(childVariable) == "" {
		t.Skip("needs -full")
	}
	const tries, runs = 10, 1000
	for _, p := range programs {
		t.Run(p.name, func(t *testing.T) {
			c := inChild(t, "plain", func() {
				run := 1
				defer func() { fmt.Println("stopped at run", run) }()
				for ; run <= runs; run++ {
					synctest.Test(t, func(t *testing.T) { p.run(t, false) })
				}
			})
			var failed []int
			for range tries {
				output, _ := c.run(nil)
				if match := regexp.MustCompile(`stopped at run (\d+)`).FindStringSubmatch(output); match == nil {
					t.Fatal(output)
				} else if run, _ := strconv.Atoi(match[1]); run <= runs {
					failed = append(failed, run)
				}
			}
			slices.Sort(failed)
			t.Logf("found %d times in %d, by runs %v", len(failed), tries, failed)
		})
	}
}
