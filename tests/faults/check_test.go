//go:build linux && lfhashhook

package faults

import (
	"os"
	"slices"
	"testing"

	"github.com/lfhash/store/lfhash"
)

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
	case now&^oldTag == delSlot:
		return true // a writer may have died before it counted its delete
	case now&^oldTag == nullSlot:
		return was&^oldTag == delSlot
	case was>>32 != now>>32 || was&^oldTag <= delSlot:
		return false
	}
	// The slot may point to an earlier record of its key.
	oldKey, _, _ := table.recordOf(sp.image, was)
	newKey, _, record := table.recordOf(sp.image, now)
	return record.size > 0 && oldKey == newKey
}

// afterLegalChanges returns what the specimen holds if the legal changes of its slots were writes.
func (sp specimen) afterLegalChanges(damaged image) contents {
	want := sp.want.clone()
	for _, table := range sp.tables {
		for _, e := range table.entries {
			switch was, now := sp.word(e.slot.at), damaged.word(e.slot.at); {
			case was == now || !sp.legalSlot(table, was, now):
			case now&^oldTag == delSlot:
				delete(want, e.key)
			default:
				_, want[e.key], _ = table.recordOf(sp.image, now)
			}
		}
	}
	return want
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
