package workload

import (
	"math"
	"math/bits"
	"time"
)

// Histogram counts durations, to within one part in sixteen. The zero value is empty.
type Histogram struct {
	buckets [(64 - precision) << precision]int64
	count   int64
	longest time.Duration
}

// precision is how many bits after the leading one choose a duration's bucket.
const precision = 4

// Add records d, which must not be negative.
func (h *Histogram) Add(d time.Duration) {
	dropped := max(bits.Len64(uint64(d))-precision-1, 0)
	h.buckets[dropped<<precision+int(d>>dropped)]++
	h.count++
	h.longest = max(h.longest, d)
}

// Merge adds to h every duration that other has recorded.
func (h *Histogram) Merge(other *Histogram) {
	for i, n := range &other.buckets {
		h.buckets[i] += n
	}
	h.count += other.count
	h.longest = max(h.longest, other.longest)
}

// Quantile returns a duration that the fraction q of the recorded durations did not exceed.
// If q is 1, the result is exactly the longest of them.
func (h *Histogram) Quantile(q float64) time.Duration {
	left := int64(math.Ceil(q * float64(h.count)))
	for i, n := range &h.buckets {
		if left -= n; left <= 0 {
			dropped := max(i>>precision-1, 0)
			return min(time.Duration(i-dropped<<precision+1)<<dropped-1, h.longest)
		}
	}
	return h.longest
}
