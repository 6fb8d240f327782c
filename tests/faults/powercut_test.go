//go:build linux && lfhashhook

package faults

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lfhash/store/lfhash"
	"github.com/lfhash/store/shm"
)

// moment is the file between two steps of a writer.
type moment struct {
	image
	// before is what had been acknowledged, and after is that with the write under way.
	before, after contents
}

// history is a writer's life, with the moments of it that were captured.
type history struct {
	moments []moment
	// written has every key and value that the store ever held.
	written map[[2]string]bool
}

// recordHistory captures about one step in eight during migrations, and fewer between them.
func recordHistory(t *testing.T, writes int) history {
	path, random := storeIn(scratchDir(t)), newRand(0)
	c := newSmallClient(t, path)
	must(t, c.add(60, 200)) // tables of several pages
	h := history{written: map[[2]string]bool{}}
	var pending []image
	odds := 100
	remove := addHook(t, func(step *shm.Step) error {
		switch {
		case isMark(step, "claimed"):
			odds = 8
		case isMark(step, "access"):
			odds = 100
		case step.Op != shm.OpLoad && step.Op != shm.OpRead && random.IntN(odds) == 0:
			pending = append(pending, capture(t, path))
		}
		return nil
	})
	for range writes {
		before := maps.Clone(c.want)
		// The first keys never change.
		if n := 30 + random.IntN(c.next-30); random.IntN(4) == 0 {
			must(t, c.drop(n))
		} else {
			must(t, c.put(n, 200))
		}
		after := maps.Clone(c.want)
		for _, im := range pending {
			h.moments = append(h.moments, moment{im, before, after})
		}
		pending = nil
		for _, state := range []contents{before, after} {
			for key, value := range state {
				h.written[[2]string{key, value}] = true
			}
		}
	}
	remove()
	must(t, c.Close())
	return h
}

// mixture takes each page from one of the moments, as a disk holds them after a power cut.
func mixture(moments []moment, random *rand.Rand) image {
	// Few pages that are out of step are harder to notice than many.
	mixed, odds := moments[random.IntN(len(moments))].clone(), 1+random.IntN(8)
	all := image{pages: map[int64][]byte{}}
	for _, m := range moments {
		maps.Copy(all.pages, m.pages)
	}
	for _, at := range all.offsets() {
		if random.IntN(odds) == 0 {
			other := moments[random.IntN(len(moments))]
			if mixed.pages[at] = other.pages[at]; other.pages[at] == nil {
				delete(mixed.pages, at)
			}
		}
	}
	return mixed
}

// unchanged returns the entries that are the same at all the moments.
func unchanged(moments []moment) contents {
	same := maps.Clone(moments[0].before)
	for _, m := range moments {
		maps.DeleteFunc(same, func(key, value string) bool { return m.before[key] != value || m.after[key] != value })
	}
	return same
}

func (h history) wantNothingInvented(tr *trial, by string, got contents) {
	tr.Helper()
	for key, value := range got {
		if !h.written[[2]string{key, value}] {
			tr.failf("%s gives key %.20q a value that it never had", by, key)
		}
	}
}

// A file that reached the disk whole, at any step, is accepted and has every acknowledged write.
func TestPowerCutWithAllPagesOfOneMoment(t *testing.T) {
	h, path := recordHistory(t, scaled(150, 3000)), storeIn(scratchDir(t))
	reboot(t)
	tr, migrating := newTrial(t), 0
	for n, m := range h.moments {
		tr.damage = fmt.Sprintf("moment %d", n)
		m.writeTo(t, path)
		s := tr.open(path, false)
		if s == nil {
			tr.failf("%v", second(lfhash.Open(path, nil)))
		}
		migrating += min(stats(t, s).Migrating, 1)
		want := m.before
		if want.heldBy(s) != nil {
			want = m.after
		}
		tr.keepsThroughCompact(s, want)
		tr.close(s)
	}
	t.Logf("%d moments, %d of them in a migration", len(h.moments), migrating)
	if migrating == 0 {
		t.Error("no moment fell in a migration")
	}
}

// A file of mixed moments is refused, or else it is a sound store: it has each entry that did not
// change between those moments, holds nothing that was never written, and goes on working.
func TestPowerCutWithPagesOfDifferentMoments(t *testing.T) {
	h, path, random := recordHistory(t, scaled(300, 3000)), storeIn(scratchDir(t)), newRand(1)
	reboot(t)
	tr := newTrial(t)
	var refused, accepted, migrating int
	for n := range scaled(400, 20_000) {
		count := 2 + random.IntN(1<<random.IntN(8))
		first := random.IntN(len(h.moments) - count)
		moments := h.moments[first : first+count]
		tr.damage = fmt.Sprintf("mixture %d, of moments %d to %d", n, first, first+count-1)
		mixed := mixture(moments, random)
		mixed.writeTo(t, path)

		salvaged, _, _ := tr.salvage(path)
		h.wantNothingInvented(tr, "Salvage", salvaged)
		h.wantNothingInvented(tr, "a read-only handle", readWhatIsLeft(tr, path, moments[0].before.keys()))

		s := tr.open(path, false)
		if s == nil {
			if refused++; !capture(t, path).equal(mixed) {
				tr.failf("the Open that refused the file changed it")
			}
			continue
		}
		if !slices.ContainsFunc(moments, func(m moment) bool { return m.equal(mixed) }) {
			accepted++
			migrating += min(stats(t, s).Migrating, 1)
		}
		got, err := contentsOf(s)
		must(t, err)
		h.wantNothingInvented(tr, "the accepted store", got)
		for key, value := range unchanged(moments) {
			if got[key] != value {
				tr.failf("the accepted store has lost or changed key %.20q", key)
			}
		}
		c := &client{Store: s, want: got}
		if err := tr.try("Set", func() error { return c.overwrite(30, 50, 20) }); err != nil {
			tr.failf("the store was accepted, but %v", err)
		}
		tr.keepsThroughCompact(s, c.want)
		tr.close(s)
	}
	t.Logf("%d mixtures refused; %d accepted that equal no single moment, %d of them in a migration", refused, accepted, migrating)
	if refused == 0 || accepted == 0 || migrating == 0 {
		t.Error("one kind of mixture never came up")
	}
}

// readWhatIsLeft returns the entries that a read-only handle gives without an error.
func readWhatIsLeft(tr *trial, path string, keys [][]byte) contents {
	got := contents{}
	s := tr.open(path, true)
	if s == nil {
		return got
	}
	defer tr.close(s)
	_ = tr.try("reading", func() (damage error) {
		got, damage = contentsOf(s)
		for _, key := range keys {
			value, ok, err := s.Get(key)
			if damage = errors.Join(damage, err); ok {
				got[string(key)] = string(value)
			}
		}
		return damage
	})
	return got
}
