package blame

import (
	"bytes"
	"fmt"
	"io"
	"time"
)

// WriteText writes p in the text format of Go's block profile, longest delay first. Each
// entry has its delay in nanoseconds, its count and its addresses, followed by comments with
// its label and its frames.
//
// It has no "sampling period" line. The values are already scaled up, and pprof would multiply
// them again.
func (p Profile) WriteText(w io.Writer) error {
	var text bytes.Buffer
	fmt.Fprintf(&text, "--- contention:\ncycles/second=%d\n", time.Second.Nanoseconds())
	for _, e := range p.longestFirst() {
		frames := e.sample.frames()
		fmt.Fprintf(&text, "%d %d @", e.Delay.Nanoseconds(), e.Count)
		for _, f := range frames {
			fmt.Fprintf(&text, " %#x", f.PC+1) // this format has return addresses
		}
		fmt.Fprintf(&text, "\n# labels: {%q:%q}\n", kindLabel, e.kind)
		for _, f := range frames {
			fmt.Fprintf(&text, "#\t%#x\t%s+%#x\t%s:%d\n", f.PC, f.Function, f.PC-f.Entry, f.File, f.Line)
		}
		text.WriteByte('\n')
	}
	_, err := text.WriteTo(w)
	return err
}
