//go:build linux

package main

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lfhash/store/examples/internal/exampletest"
)

func TestMain(m *testing.M) { exampletest.Main(m, main) }

// writeCorpus returns files, the first of them empty, and a one-process count of their words.
// A few words are frequent, so workers collide, and many are rare, so the table grows.
func writeCorpus(t *testing.T) (files []string, counts map[string]int) {
	dir, counts := t.TempDir(), map[string]int{}
	random := rand.New(rand.NewPCG(1, 2))
	zipf := rand.NewZipf(random, 1.1, 1, 1<<20)
	spaces := []string{" ", "\n", "\t", " \r\n"}
	for i := range 7 {
		var text strings.Builder
		for range i * 15_000 {
			fmt.Fprintf(&text, "%swörd%x", spaces[random.IntN(len(spaces))], zipf.Uint64())
		}
		for word := range strings.FieldsSeq(text.String()) {
			counts[word]++
		}
		files = append(files, filepath.Join(dir, fmt.Sprint("text ", i)))
		if err := os.WriteFile(files[i], []byte(text.String()), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return files, counts
}

func TestTotalsEqualAOneProcessCount(t *testing.T) {
	files, want := writeCorpus(t)
	for _, workers := range []string{"3", "16"} {
		cmd := exampletest.Command(t, append([]string{"-workers", workers}, files...)...)
		cmd.Stderr = os.Stderr
		out, err := cmd.Output()
		if err != nil {
			t.Fatal(err)
		}
		got, previous := map[string]int{}, math.MaxInt
		for line := range strings.Lines(string(out)) {
			var word string
			var count int
			if _, err := fmt.Sscan(line, &count, &word); err != nil || count > previous || got[word] != 0 {
				t.Fatalf("line %q is malformed, out of order or repeated (%v)", line, err)
			}
			got[word], previous = count, count
		}
		if !maps.Equal(got, want) {
			t.Errorf("%s workers: the totals of %d words differ from those of %d counted here", workers, len(got), len(want))
		}
	}
}

func TestUnreadableFileFailsTheCount(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	out, err := exampletest.Command(t, "main.go", missing).CombinedOutput()
	if err == nil || !strings.Contains(string(out), missing) || strings.Contains(string(out), "package") {
		t.Errorf("want a failure that names the file, and no totals; got %v:\n%s", err, out)
	}
}
