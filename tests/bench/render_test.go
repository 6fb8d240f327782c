package main

import (
	"encoding/xml"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// sampleResults has a row that lfhash wins, one that it loses, and one that it barely misses.
func sampleResults() *results {
	r := &results{Scale: fullScale, Rounds: 3, Skipped: []string{"LMDB: built without cgo"}}
	add := func(row string, c contender, m metric, median float64) {
		for _, factor := range []float64{1.1, 0.9, 1} {
			r.add(row, c, m, median*factor)
		}
	}
	for reads, rate := range map[int]float64{100: 8, 50: 2, 0: 6.999} {
		add(fullScale.uniformRow(reads, 2).name(), ours, metricMops, rate)
		add(fullScale.uniformRow(reads, 2).name(), xsyncPeer, metricMops, 4)
	}
	add("1M/32B/uniform/r100/w1", ours, metricMops, 4)
	add("1M/32B/uniform/r100/w2", floorPeer, metricMops, 9)
	add("load/10M", ours, metricLongest, 10)
	add("load/10M", xsyncPeer, metricLongest, 400)
	add(rowLoaded, ours, metricBytes, 100)
	add(rowStopped, ours, metricLongest, 2)
	r.Stops = []interval{{5 * time.Millisecond, 10 * time.Millisecond}}
	r.Timelines = []timeline{{ours.name, []int{3, 0, 4}}}
	return r
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("found no %q in:\n%s", part, text)
		}
	}
}

func TestNumber(t *testing.T) {
	for x, want := range map[float64]string{0: "0", 0.01234: "0.0123", 1.5: "1.50", 9.997: "10.0", 123.4: "123", 45678: "45678"} {
		if got := number(x); got != want {
			t.Errorf("number(%v) = %s, want %s", x, got, want)
		}
	}
}

func TestMarkdownShowsWinsAndLosses(t *testing.T) {
	wantAll(t, sampleResults().markdown(nil),
		"**Skipped** LMDB: built without cgo.",
		"| 100% reads, uniform | 2 | **8.00 ±10%** | 4.00 ±10% | 2.00 |",
		"| 50% reads, uniform | 2 | 2.00 ±10% | **4.00 ±10%** | 0.500 (slower) |",
		"| ≥ 1.75 × xsync | **missed** in 2 of 3 rows | 0.500 to 2.00 |",
		"| `1M/32B/uniform/r0/w2` | ≥ 1.75 × xsync | 1.7497 |",
		"| ≥ 3 × LMDB | not measured | – |",
		"| ≤ 1.25 × the floor's time | met in the 1 measured of 2 rows | 1.12 |",
		"| ≥ 1.9 × 1 process | met | 2.00 |",
		"| ≥ 50 × shorter than xsync's | **missed** | 40.0 |",
		"| ≤ 90 bytes | **missed** | 100 |",
	)
}

func TestCharts(t *testing.T) {
	charts := sampleResults().charts()
	if len(charts) != 3 {
		t.Fatalf("%d charts, want 3", len(charts))
	}
	for _, c := range charts {
		if err := xml.Unmarshal([]byte(c.svg), new(struct{})); err != nil || strings.Contains(c.svg, "NaN") {
			t.Errorf("%s is malformed: %v\n%s", c.file, err, c.svg)
		}
	}
	if losses := strings.Count(charts[1].svg, colourLoss); losses != 1 {
		t.Errorf("%s shows %d losses, want 1", charts[1].file, losses)
	}
}

func TestSavedResultsArePublishedBetweenTheMarkers(t *testing.T) {
	dir := t.TempDir()
	saved, page := filepath.Join(dir, "results.json"), filepath.Join(dir, pageFile)
	r := sampleResults()
	must(t, r.save(saved))
	publishOver := func(text string) (string, error) {
		must(t, os.WriteFile(page, []byte(text), 0o600))
		failure := run(t.Context(), []string{"-from", saved, "-docs", dir}, io.Discard, io.Discard)
		got, err := os.ReadFile(page)
		must(t, err)
		return string(got), failure
	}

	got, err := publishOver("above\n" + beginMarker + "stale" + endMarker + "\nbelow\n")
	must(t, err)
	if want := "above\n" + beginMarker + "\n\n" + r.markdown(r.charts()) + "\n" + endMarker + "\nbelow\n"; got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
	for _, c := range r.charts() {
		svg, err := os.ReadFile(filepath.Join(dir, imageDir, c.file))
		must(t, err)
		wantAll(t, string(svg), c.svg)
		wantAll(t, got, "](img/"+c.file+")")
	}
	if got, err := publishOver("no markers"); err == nil || got != "no markers" {
		t.Errorf("a page without markers became %q, with error %v", got, err)
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	for args, want := range map[string]string{
		"-sections speed":   `"speed" is not one of`,
		"-contenders bbolt": `"bbolt" is not one of`,
		"-rows 7M":          "matches no row",
		"-rows (":           "-rows: error parsing",
		"-rounds 0":         "at least 1",
		"-window 0":         "at least 1ms",
		"throughput":        "unexpected argument",
	} {
		if _, err := parseOptions(strings.Fields(args), io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}
