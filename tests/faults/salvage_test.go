//go:build linux && lfhashhook

package faults

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/lfhash/store/lfhash"
)

// salvageOf salvages a damaged file. It must leave the file as it is, and recover exactly want.
func salvageOf(tr *trial, damaged image, path string, want contents) lfhash.SalvageReport {
	tr.Helper()
	damaged.writeTo(tr, path)
	before, used := capture(tr, path), diskUsage(tr, path)
	got, report, err := tr.salvage(path)
	if err = errors.Join(err, want.diff(got)); err != nil {
		tr.failf("%v; report: %+v", err, report)
	}
	if diskUsage(tr, path) != used || !capture(tr, path).equal(before) {
		tr.failf("Salvage changed the file")
	}
	return report
}

// without returns the entries of which neither the slot nor the record has a byte that differs in
// damaged, or lies past its end.
func (sp specimen) without(damaged image) contents {
	left := sp.want.clone()
	for _, table := range sp.tables {
		for _, e := range table.entries {
			for _, p := range []span{e.slot, e.record} {
				for at := p.at; at < p.end(); at++ {
					if was := sp.byteAt(at); damaged.byteAt(at) != was || at >= damaged.size && was != 0 {
						delete(left, e.key)
					}
				}
			}
		}
	}
	return left
}

func (sp specimen) hasTableHeaders(damaged image) bool {
	return !slices.ContainsFunc(sp.tables, func(t tableLayout) bool { return damaged.word(t.header.at) == 0 })
}

func TestSalvageOfAHealthyFile(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, sp specimen, path string) {
		if report := salvageOf(newTrial(t), sp.image, path, sp.want); len(report.Findings) > 0 {
			t.Errorf("report: %+v", report)
		}
		expiring := 0
		must(t, second(lfhash.Salvage(path, func(e lfhash.Entry) error {
			if e.Expires.Equal(farFuture) {
				expiring++
			} else if !e.Expires.IsZero() {
				t.Errorf("key %q expires at %v", e.Key, e.Expires)
			}
			return nil
		})))
		skipAhead(t, time.Until(farFuture)+time.Hour)
		if got, _, _ := newTrial(t).salvage(path); expiring == 0 || len(got) != len(sp.want)-expiring {
			t.Errorf("%d of %d keys expire, and then %d are recovered", expiring, len(sp.want), len(got))
		}
	})
}

func TestSalvageNeedsNoOneCopyOfTheMetadata(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, sp specimen, path string) {
		tr := newTrial(t)
		for damage, damaged := range map[string]image{
			"header zeroed":        sp.zeroed(span{0, headerSize}),
			"magic changed":        sp.flipped(0, 1),
			"magic says creating":  sp.flipped(7, 'R'^'C'),
			"version changed":      sp.flipped(9, 1),
			"seed changed":         sp.flipped(32, 1),
			"currInd zeroed":       sp.zeroed(sp.currInd),
			"currInd swapped":      sp.withWord(sp.currInd.word(0), sp.word(sp.currInd.word(1))),
			"H zeroed":             sp.zeroed(sp.h),
			"first page zeroed":    sp.zeroed(span{0, pageSize}),
			"table header zeroed":  sp.zeroed(sp.tables[0].header),
			"table headers zeroed": sp.zeroed(sp.tables[0].header).zeroed(sp.tables[1].header),
		} {
			tr.damage = damage
			if report := salvageOf(tr, damaged, path, sp.want); report.Lost+report.LostShards > 0 || len(report.Findings) == 0 {
				tr.failf("report: %+v", report)
			}
		}
	})
}

// One flipped bit costs at most the entry that it is in, and the report says so.
func TestSalvageAfterAFlippedBit(t *testing.T) {
	eachPart(t, func(tr *trial, sp specimen, p part, path string) {
		for _, bit := range sample(int(p.at), 8*p.size, scaled[int64](12, 2048)) {
			tr.damage = fmt.Sprintf("bit %d of word %d flipped", bit%64, bit/64)
			damaged := sp.flipped(p.at+bit/8, 1<<(bit%8))
			damaged.writeTo(tr, path)
			got, report, err := tr.salvage(path)
			if errors.Join(err, sp.want.diff(got)) == nil {
				continue
			}
			if err := errors.Join(err, sp.without(damaged).diff(got)); err != nil || report.Lost != 1 {
				tr.failf("%v; report: %+v", err, report)
			}
		}
	})
}

func TestSalvageReportsWhatIsGone(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, sp specimen, path string) {
		tr, table := newTrial(t), sp.tables[1]
		cases := map[string]image{
			"arena zeroed":       sp.zeroed(table.arena),
			"half of the slots":  sp.zeroed(span{table.slots.at, table.slots.size / wordSize / 2 * wordSize}),
			"one record changed": sp.flipped(table.entries[0].record.at, 1),
		}
		for _, size := range sp.cuts() {
			if size >= headerSize {
				cases[fmt.Sprintf("truncated to %d bytes", size)] = sp.truncated(size)
			}
		}
		for _, at := range sp.offsets() {
			cases[fmt.Sprintf("page at %d zeroed", at)] = sp.zeroed(span{at, pageSize})
		}
		for damage, damaged := range cases {
			tr.damage = damage
			left := sp.without(damaged)
			report := salvageOf(tr, damaged, path, left)
			// Of a slot that is gone, nothing tells whether it held an entry or a deletion mark.
			// Without its table's header, nothing tells how many slots there were.
			lost := len(sp.want) - len(left)
			countable := report.LostShards == 0 && sp.hasTableHeaders(damaged)
			if report.Lost > lost+specimenDeletes || countable && report.Lost < lost || lost > 0 && len(report.Findings) == 0 {
				tr.failf("%d entries are lost; report: %+v", lost, report)
			}
		}
	})
}

// A table that currInd no longer names looks like garbage, but must not be freed as such.
func TestDamagedCurrIndDoesNotCostTheShard(t *testing.T) {
	sp, path := specimens(t)[0], storeIn(scratchDir(t))
	tr, at := newTrial(t), sp.currInd.word(0)
	for bit := range 16 {
		tr.damage = fmt.Sprintf("bit %d of the index flipped", bit)
		damaged := sp.withWord(at, sp.word(at)^1<<bit)
		damaged.writeTo(t, path)
		if s := tr.open(path, false); s != nil {
			tr.close(s)
			tr.failf("a writable Open accepts the file")
		}
		salvageOf(tr, damaged, path, sp.want)

		sp.writeTo(t, path)
		c := &client{Store: tr.open(path, false), want: sp.want.clone(), next: 100}
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		must(t, err)
		must(t, errors.Join(second(file.WriteAt(damaged.bytes(at, wordSize), at)), file.Close()))
		for range 200 {
			_ = tr.try("Set", func() error { return c.add(1, valueSize) })
		}
		_ = tr.try("Compact", c.Compact)
		tr.close(c.Store)
		salvageOf(tr, capture(t, path), path, c.want)
	}
}

func TestSalvageErrors(t *testing.T) {
	path, stop := storeIn(scratchDir(t)), errors.New("stop")
	salvage := func() error { return second(lfhash.Salvage(path, func(lfhash.Entry) error { return stop })) }
	wantError(t, salvage(), fs.ErrNotExist, path)
	must(t, os.WriteFile(path, valueOf(0, 0, 200*kib), 0o600))
	wantError(t, salvage(), lfhash.ErrNotStore, path)
	specimens(t)[0].writeTo(t, path)
	wantError(t, salvage(), stop)
}

func TestSalvageOfALiveStore(t *testing.T) {
	path := storeIn(scratchDir(t))
	c := newSmallClient(t, path)
	defer c.Close()
	steady := c.want.clone()
	migrations := countMarks(t, "switched")
	var done atomic.Bool
	errs := together([]*client{c, nil}, func(c *client, _ int) (err error) {
		defer done.Store(true)
		if c != nil {
			for err == nil && !done.Load() {
				err = errors.Join(c.overwrite(100, 140, 200), c.dropRange(100, 120))
			}
			return err
		}
		for n := 0; err == nil && !done.Load() && (n < scaled(100, 20_000) || migrations.Load() < 100); n++ {
			err = salvageHas(path, steady)
		}
		return err
	})
	must(t, errors.Join(errs...))
	c.verify(t)
}

// salvageHas returns nil if Salvage finds no damage, no key twice, and each of the given entries.
func salvageHas(path string, want contents) error {
	got, seen := contents{}, map[string]bool{}
	report, err := lfhash.Salvage(path, func(e lfhash.Entry) error {
		key := string(e.Key)
		if seen[key] {
			return fmt.Errorf("key %q came twice", key)
		}
		if _, seen[key] = want[key]; seen[key] {
			got[key] = string(e.Value)
		}
		seen[key] = true
		return nil
	})
	if len(report.Findings) > 0 {
		return fmt.Errorf("a healthy store gives the report %+v", report)
	}
	return errors.Join(err, want.diff(got))
}
