//go:build linux && lfhashhook

package faults

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/lfhash/store/lfhash"
)

// sample returns the numbers below n, in random order, and at most limit of them.
func sample(stream int, n, limit int64) (picked []int64) {
	for _, i := range newRand(stream).Perm(int(n))[:min(n, limit)] {
		picked = append(picked, int64(i))
	}
	return picked
}

// eachPart runs test for each part of each specimen.
func eachPart(t *testing.T, test func(tr *trial, sp specimen, p part, path string)) {
	eachSpecimen(t, func(t *testing.T, sp specimen, path string) {
		for _, p := range sp.parts() {
			t.Run(p.name, func(t *testing.T) { test(newTrial(t), sp, p, path) })
		}
	})
}

func TestUndamagedSpecimensPass(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, sp specimen, path string) {
		if !newTrial(t).survive(sp, sp.image, path) {
			t.Error("Check finds damage")
		}
		found := contents{}
		for _, table := range sp.tables {
			for _, e := range table.entries {
				found[e.key] = sp.want[e.key]
			}
		}
		must(t, sp.want.diff(found))
	})
}

func TestFlippedBits(t *testing.T) {
	files := 0
	eachPart(t, func(tr *trial, sp specimen, p part, path string) {
		for _, bit := range sample(int(p.at), 8*p.size, scaled[int64](4, 2048)) {
			tr.damage = fmt.Sprintf("bit %d of word %d flipped", bit%64, bit/64)
			tr.survive(sp, sp.flipped(p.at+bit/8, 1<<(bit%8)), path)
			files++
		}
	})
	t.Logf("%d damaged files", files)
}

func TestOverwrittenWords(t *testing.T) {
	files := 0
	eachPart(t, func(tr *trial, sp specimen, p part, path string) {
		random := newRand(int(p.at))
		for _, i := range sample(int(p.at), p.size/wordSize, scaled[int64](1, 64)) {
			for _, word := range []uint64{0, math.MaxUint64, random.Uint64(), random.Uint64N(9), sp.word(p.word(i + 1))} {
				tr.damage = fmt.Sprintf("word %d set to %#x", i, word)
				tr.survive(sp, sp.withWord(p.word(i), word), path)
				files++
			}
		}
	})
	t.Logf("%d damaged files", files)
}

func TestZeroedAndScrambledPages(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, sp specimen, path string) {
		tr, random := newTrial(t), newRand(0)
		for _, at := range sp.offsets() {
			tr.damage = fmt.Sprintf("page at %d zeroed", at)
			tr.survive(sp, sp.zeroed(span{at, pageSize}), path)
			for round := range scaled(1, 50) {
				// The checksums of the headers would stop most calls before they met the rest.
				junk := make([]byte, pageSize-tableHeaderSize)
				for i := range junk {
					junk[i] = byte(random.Uint32())
				}
				tr.damage = fmt.Sprintf("page at %d scrambled, round %d", at, round)
				tr.survive(sp, sp.with(at+tableHeaderSize, junk), path)
			}
		}
	})
}

// cuts returns lengths at which to truncate: inside the header, and in and around each page.
func (sp specimen) cuts() []int64 {
	cuts := []int64{0, 1, 8, headerSize - 1, headerSize, sp.h.at, sp.tallies.at}
	for _, at := range sp.offsets()[1:] {
		cuts = append(cuts, at, at+tableHeaderSize, at+pageSize-1)
	}
	return cuts
}

// needs returns the length below which the file has lost part of a current table.
func (sp specimen) needs() (size int64) {
	for _, table := range sp.tables {
		size = max(size, table.arena.end())
	}
	return size
}

func TestTruncatedFile(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, sp specimen, path string) {
		tr := newTrial(t)
		for _, size := range sp.cuts() {
			tr.damage = fmt.Sprintf("truncated to %d bytes", size)
			if tr.survive(sp, sp.truncated(size), path) && size < sp.needs() {
				tr.failf("Check finds nothing")
			}
			if size >= wordSize && size < sp.needs() {
				sp.truncated(size).writeTo(t, path)
				wantError(t, second(lfhash.Open(path, nil)), lfhash.ErrCorrupt, path)
			}
		}
	})
}

func TestTruncatedWhileOpen(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, sp specimen, path string) {
		tr, keys := newTrial(t), sp.want.keys()
		for _, size := range sp.cuts() {
			tr.damage = fmt.Sprintf("truncated to %d bytes", size)
			sp.writeTo(t, path)
			// One handle has mapped the tables before they go, and one has not.
			writer, reader := tr.open(path, false), tr.open(path, true)
			must(t, sp.want.heldBy(writer))
			must(t, os.Truncate(path, size))
			for _, s := range []*lfhash.Store{reader, writer} {
				if size < sp.needs() && !errors.Is(tr.try("Check", s.Check), lfhash.ErrCorrupt) {
					tr.failf("Check finds nothing")
				}
				_ = tr.exercise(s, keys[:12])
				tr.close(s)
			}
		}
	})
}

// The file is cut between any two steps of a write that migrates.
func TestTruncatedDuringAWrite(t *testing.T) {
	sp, path := specimens(t)[0], storeIn(scratchDir(t))
	tr := newTrial(t)
	var countdown, size int64
	addHook(t, atStep(&countdown, func() { must(t, os.Truncate(path, size)) }))
	for _, size = range []int64{0, pageSize, sp.tables[0].slots.end()} {
		for step := int64(1); countdown <= 0; step += scaled[int64](23, 1) {
			tr.damage = fmt.Sprintf("truncated to %d bytes at step %d", size, step)
			sp.writeTo(t, path)
			s := tr.open(path, false)
			countdown = step
			_ = tr.try("Set", func() error { return s.Set(keyOf(0), make([]byte, 20*kib)) })
			left := countdown
			countdown = 0
			_ = tr.exercise(s, [][]byte{keyOf(0), keyOf(1)})
			tr.close(s)
			countdown = left
		}
		countdown = 0
	}
}

// masks returns the changes to try on byte n.
func masks(n int64) []byte {
	return scaled([]byte{1 << (n % 8)}, []byte{1, 2, 4, 8, 16, 32, 64, 128, 255, byte(n) | 3})
}

// changeBytes changes each byte of p in turn under an open handle, and calls missed if Check passes.
func changeBytes(t *testing.T, sp specimen, path string, s *lfhash.Store, p span, missed func(at int64, mask byte)) (changes int) {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	must(t, err)
	defer file.Close()
	for at := p.at; at < p.end(); at++ {
		for _, mask := range masks(at + at/8) {
			must(t, second(file.WriteAt([]byte{sp.byteAt(at) ^ mask}, at)))
			if err := s.Check(); err == nil {
				missed(at, mask)
			} else {
				wantError(t, err, lfhash.ErrCorrupt)
			}
			changes++
		}
		must(t, second(file.WriteAt([]byte{sp.byteAt(at)}, at)))
	}
	must(t, s.Check())
	return changes
}

func TestCheckFindsAnyChangedByteOfARecord(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, sp specimen, path string) {
		sp.writeTo(t, path)
		s, changes := open(t, path, lfhash.Options{ReadOnly: true}), 0
		for _, table := range slices.Concat(sp.tables, sp.successors) {
			for _, e := range table.entries {
				changes += changeBytes(t, sp, path, s, e.record, func(at int64, mask byte) {
					t.Fatalf("Check missed byte %d ^ %#x of the record of %.20q", at-e.record.at, mask, e.key)
				})
			}
		}
		t.Logf("%d changes, all found", changes)
	})
}

// legalSlot reports whether a slot of a healthy store could hold now in the place of was.
func (sp specimen) legalSlot(table tableLayout, was, now uint64) bool {
	switch {
	case was^now == oldTag:
		return len(sp.successors) > 0
	case now&^oldTag <= delSlot:
		return was&^oldTag <= delSlot // a key may have been inserted and deleted by a writer that died
	case was>>32 != now>>32 || was&^oldTag <= delSlot:
		return false
	}
	// The slot may point to an earlier record of its key.
	oldKey, _ := recordAt(sp.image, table.header.word(int64(uint32(was))))
	newKey, _ := recordAt(sp.image, table.header.word(int64(uint32(now))))
	return oldKey == newKey
}

func TestCheckFindsAnyIllegalChangeOfASlot(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, sp specimen, path string) {
		sp.writeTo(t, path)
		s, changes, legal := open(t, path, lfhash.Options{ReadOnly: true}), 0, 0
		for _, table := range slices.Concat(sp.tables, sp.successors) {
			changes += changeBytes(t, sp, path, s, table.slots, func(at int64, mask byte) {
				was := sp.word(at - at%wordSize)
				now := was ^ uint64(mask)<<(at%wordSize*8)
				if legal++; !sp.legalSlot(table, was, now) {
					t.Errorf("Check missed the change of slot %d from %#x to %#x", (at-table.slots.at)/wordSize, was, now)
				}
			})
		}
		t.Logf("%d changes, of which %d gave a legal state", changes, legal)
	})
}
