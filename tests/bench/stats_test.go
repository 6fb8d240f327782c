package main

import (
	"math"
	"testing"
	"time"
)

func TestSummarize(t *testing.T) {
	if got, want := summarize([]float64{9, 1, 2}), (summary{median: 2, mean: 4, low: 1, high: 9}); got != want {
		t.Errorf("got %#v, want %#v", got, want)
	}
	if s := summarize([]float64{12, 8, 9, 11}); s.median != 10 || s.spread() != 0.2 {
		t.Errorf("median %v and spread %v, want 10 and 0.2", s.median, s.spread())
	}
	if summarize(nil).measured() {
		t.Error("no samples count as measured")
	}
}

func TestHistogramQuantiles(t *testing.T) {
	const n = 1_000_000
	h := new(histogram)
	for d := range time.Duration(n) {
		h.add(d + 1)
	}
	for _, q := range []float64{0.00001, 0.0003, 0.5, 0.999} {
		if got, want := float64(h.quantile(q)), q*n; math.Abs(got-want) > want/100 {
			t.Errorf("quantile %v is %v, want %v", q, got, want)
		}
	}
	h.add(time.Hour)
	if h.longest != time.Hour || h.quantile(1) < 59*time.Minute {
		t.Errorf("longest %v and last quantile %v, want an hour", h.longest, h.quantile(1))
	}
}
