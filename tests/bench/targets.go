package main

import (
	"fmt"
	"math"
	"slices"
)

// figure is one row's part in a target. Its value is NaN if the row was not measured.
type figure struct {
	row   string
	value float64
}

// target is a bound that some figures must all keep.
type target struct {
	work    string
	atMost  bool
	bound   float64
	unit    string
	figures []figure
}

func (t target) meets(f figure) bool {
	if t.atMost {
		return f.value <= t.bound
	}
	return f.value >= t.bound
}

func (t target) measured() []figure {
	return filter(t.figures, func(f figure) bool { return !math.IsNaN(f.value) })
}

func (t target) missed() []figure {
	return filter(t.measured(), func(f figure) bool { return !t.meets(f) })
}

func (t target) goal() string {
	if t.atMost {
		return fmt.Sprintf("≤ %g %s", t.bound, t.unit)
	}
	return fmt.Sprintf("≥ %g %s", t.bound, t.unit)
}

func (t target) verdict() string {
	measured, missed := len(t.measured()), len(t.missed())
	switch {
	case measured == 0:
		return "not measured"
	case missed > 0 && measured > 1:
		return fmt.Sprintf("**missed** in %d of %d rows", missed, measured)
	case missed > 0:
		return "**missed**"
	case measured < len(t.figures):
		return fmt.Sprintf("met in the %d measured of %d rows", measured, len(t.figures))
	}
	return "met"
}

// show prints a figure with enough digits that a near miss does not look like the bound.
func (t target) show(value float64) string {
	if value != t.bound && number(value) == number(t.bound) {
		return fmt.Sprintf("%.5g", value)
	}
	return number(value)
}

func over(rows []row, value func(row) float64) []figure {
	var figures []figure
	for _, at := range rows {
		figures = append(figures, figure{at.name(), value(at)})
	}
	return figures
}

func (r *results) targets() []target {
	return append(r.throughputTargets(), r.growthTargets()...)
}

func (r *results) throughputTargets() []target {
	s, all := r.Scale, r.Scale.rows()
	medium := count(s.Medium) + " keys"
	var headline []row
	for _, reads := range readShares {
		headline = append(headline, s.uniformRow(reads, 1), s.uniformRow(reads, 2))
	}
	others := filter(all, func(at row) bool { return at.valueSize == smallValue && !slices.Contains(headline, at) })
	crowded := filter(all, func(at row) bool { return at.workers == 16 })
	reading := []row{s.uniformRow(100, 1), s.uniformRow(100, 2)}
	half := []row{s.uniformRow(50, 2)}

	speedup := func(rows []row, c, base contender) []figure {
		return over(rows, func(at row) float64 { return r.speedup(at, c, base) })
	}
	scaling := func(base int, rows ...row) []figure {
		return over(rows, func(at row) float64 {
			return r.rate(at, ours).median / r.rate(row{at.workload, base}, ours).median
		})
	}
	return []target{
		{medium + ", uniform, each read share, 1 and 2 workers", false, 1.75, "× xsync", speedup(headline, ours, xsyncPeer)},
		{"Every other row with 32-byte values", false, 1.1, "× xsync", speedup(others, ours, xsyncPeer)},
		{"`AppendGet`, " + medium, false, 3, "× LMDB", speedup(reading, ours, lmdbPeer)},
		{"`AppendGet`, " + medium, true, 1.25, "× the floor's time", speedup(reading, floorPeer, ours)},
		{"50% reads, " + medium + ", 2 processes", false, 15, "× LMDB", speedup(half, ours, lmdbPeer)},
		{"50% reads, " + medium + ", 2 processes", false, 50, "× Redis", speedup(half, ours, redisPeer)},
		{"`GetMany` of 32, " + medium, false, 3, "× `AppendGet`", speedup(reading, oursGetMany, ours)},
		{"2 processes reading, " + medium, false, 1.9, "× 1 process", scaling(1, s.uniformRow(100, 2))},
		{"2 processes writing, " + medium, false, 1.6, "× 1 process", scaling(1, s.uniformRow(0, 2))},
		{"16 processes, every workload", false, 0.85, "× 2 processes", scaling(2, crowded...)},
	}
}

func (r *results) growthTargets() []target {
	medium, large := count(r.Scale.Medium), count(r.Scale.Large)
	mediumRow, largeRow := loadRow(r.Scale.Medium), loadRow(r.Scale.Large)
	ratio := func(row, base string, m metric) []figure {
		return []figure{{row, r.get(row, ours, m).median / r.get(base, ours, m).median}}
	}
	bytes := func(row string) []figure { return []figure{{row, r.get(row, ours, metricBytes).mean}} }
	worst := r.get(largeRow, xsyncPeer, metricLongest).median / r.get(largeRow, ours, metricLongest).median
	perEntry := func(what string, m metric) target {
		return target{"Time an entry " + what + ", " + large + " keys", true, 1.5, "× that at " + medium, ratio(largeRow, mediumRow, m)}
	}
	return []target{
		{"Worst write while loading " + large + " keys", false, 50, "× shorter than xsync's", []figure{{largeRow, worst}}},
		{"A reader's p99.9 while the table grows", true, 3, "× its quiet p99.9", ratio(rowGrowing, rowQuiet, metricP999)},
		{"Memory an entry, loaded", true, 90, "bytes", bytes(rowLoaded)},
		{"Memory an entry, after churn", true, 120, "bytes", bytes(rowChurned)},
		perEntry("to load", metricLoad),
		perEntry("in `Range`", metricRange),
		perEntry("in `Check`", metricCheck),
	}
}
