package main

import (
	"math"
	"math/bits"
	"slices"
	"time"
)

// summary describes the samples of one series. All its figures are NaN if there are none.
type summary struct{ median, mean, low, high float64 }

func summarize(samples []float64) summary {
	n := len(samples)
	if n == 0 {
		return summary{math.NaN(), math.NaN(), math.NaN(), math.NaN()}
	}
	sorted := slices.Sorted(slices.Values(samples))
	sum := 0.0
	for _, x := range sorted {
		sum += x
	}
	return summary{(sorted[(n-1)/2] + sorted[n/2]) / 2, sum / float64(n), sorted[0], sorted[n-1]}
}

func (s summary) measured() bool { return !math.IsNaN(s.median) }

// spread is half the range, as a share of the median.
func (s summary) spread() float64 { return (s.high - s.low) / 2 / s.median }

// histogramBits keeps a histogram's error under 1%.
const histogramBits = 7

// histogram counts durations by their leading histogramBits+1 bits.
type histogram struct {
	counts  [64 << histogramBits]int
	total   int
	longest time.Duration
}

func (h *histogram) add(d time.Duration) {
	shift := max(bits.Len64(uint64(d))-histogramBits-1, 0)
	h.counts[shift<<histogramBits+int(d>>shift)]++
	h.total++
	h.longest = max(h.longest, d)
}

// quantile returns the least duration that the share q of all do not exceed.
func (h *histogram) quantile(q float64) time.Duration {
	rank := int(math.Ceil(q * float64(h.total)))
	for i, count := range h.counts[:] {
		if rank -= count; rank <= 0 {
			shift := max(i>>histogramBits-1, 0)
			return time.Duration(i-shift<<histogramBits) << shift
		}
	}
	return h.longest
}
