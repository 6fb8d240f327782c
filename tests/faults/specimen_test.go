//go:build linux && lfhashhook

package faults

import (
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/lfhash/store/lfhash"
	"github.com/lfhash/store/shm"
)

// specimen is a small, healthy store to be damaged.
type specimen struct {
	name string
	image
	layout
	want contents
}

var (
	smallStore = lfhash.Options{Shards: 2, Seats: 2}
	// farFuture is the expiry of the specimens' keys that have one.
	farFuture = time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)
)

const specimenDeletes = 4

// openSmall opens a store with small tables, so that a few writes make it migrate in many chunks.
func openSmall(path string, opts lfhash.Options) (*lfhash.Store, error) {
	return lfhash.OpenTuned(path, &opts, lfhash.Tuning{Seed: *seed, MinSlots: 8, MinWords: 64, ChunkSlots: 16})
}

// newSmallClient returns the writer of a new store with every kind of record and slot.
func newSmallClient(t testing.TB, path string) *client {
	s, err := openSmall(path, smallStore)
	must(t, err)
	c := newClient(s)
	for key, value := range map[string]string{"": "", "counter": "41", strings.Repeat("k", 1024): "long form"} {
		c.want[key] = value
	}
	for _, key := range c.want.keys() {
		must(t, c.Set(key, []byte(c.want[string(key)])))
	}
	for n := range 48 {
		if n%4 == 0 {
			must(t, c.add(1, 3*n, lfhash.WithDeadline(farFuture)))
		} else {
			must(t, c.add(1, 3*n))
		}
	}
	must(t, c.dropRange(10, 10+specimenDeletes))
	must(t, c.put(20, 9))
	return c
}

// specimens returns a store that was closed, and one whose writer died half-way through a migration.
func specimens(t testing.TB) []specimen {
	path := storeIn(scratchDir(t))
	take := func(name string, want contents) specimen {
		im := capture(t, path)
		return specimen{name, im, layoutOf(im), maps.Clone(want)}
	}
	c := newSmallClient(t, path)
	must(t, c.Close())
	closed := take("closed", c.want)

	var err error
	c.Store, err = openSmall(path, smallStore)
	must(t, err)
	var migrating specimen
	copies := 0
	remove := addHook(t, func(step *shm.Step) error {
		if isMark(step, "migrate") || copies > 0 && step.Op == shm.OpWrite {
			if copies++; copies == len(closed.tables[0].entries)*2/3 {
				migrating = take("migrating", c.want)
			}
		}
		return nil
	})
	must(t, c.Compact())
	remove()
	must(t, c.Close())
	if len(migrating.successors) != 1 || len(migrating.successors[0].entries) == 0 {
		t.Fatal("the specimen was not taken half-way through a migration")
	}
	return []specimen{closed, migrating}
}

// eachSpecimen runs test with each specimen, and a path at which to put its damaged copies.
func eachSpecimen(t *testing.T, test func(t *testing.T, sp specimen, path string)) {
	for _, sp := range specimens(t) {
		t.Run(sp.name, func(t *testing.T) { test(t, sp, storeIn(scratchDir(t))) })
	}
}
