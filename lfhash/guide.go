package lfhash

import (
	"encoding/binary"

	"github.com/lfhash/store/shm"
)

// Migration lays records out in the order of their slots, so a key's home slot says roughly where
// its record is. A table's guide has the offset at which the records of every 32nd home slot begin.
// With it a lookup fetches slot and record together, not one after the other: a fifth faster, with
// a million keys. The guide is only ever used for that, so it may be wrong.

const (
	guideSlots = 32
	// minGuidedSize spares small tables, which are in the cache anyway.
	minGuidedSize  = 2048
	guideEntrySize = 4
)

func (h shape) guideEntries() uint64 {
	if h.size() < minGuidedSize {
		return 0
	}
	return h.size()/guideSlots + 2
}

// sight is what lookup needs of a shape: the guide's first word:32 | size:32. The guide is 0 if
// there is none, or it is not to be used.
type sight uint64

func (h shape) sight() sight {
	if h.guideEntries() == 0 {
		return sight(h.size())
	}
	return sight(h.guide()<<32 | h.size())
}

func (s sight) guide() uint64   { return uint64(s >> 32) }
func (s sight) unguided() sight { return sight(uint32(s)) }

// slots returns a shape that is good for probing, and nothing else.
func (s sight) slots() shape { return shape(uint32(s)) }

// guideEntry locates n entries from number j on: they end that many bytes after the word's start.
func guideEntry(guide, j, n uint64) (word, skip, bytes uint64) {
	skip = j % 2 * guideEntrySize
	return guide + j/2, skip, skip + n*guideEntrySize
}

// prefetchGuided fetches the lines around the place where the guide expects the record of the given
// home slot. It reports false if the guide lies outside mem.
func prefetchGuided(mem shm.Region, guide, home uint64) bool {
	word, skip, bytes := guideEntry(guide, home/guideSlots, 2)
	if word+wordsFor(bytes) > mem.Len() {
		return false
	}
	b := mem.Bytes(word, bytes)[skip:]
	first, next := binary.LittleEndian.Uint32(b), binary.LittleEndian.Uint32(b[guideEntrySize:])
	at := uint64(first + (next-first)*uint32(home%guideSlots)/guideSlots)
	const line = 8 // these six hold four moved records in five
	mem.Prefetch(at, line)
	mem.Prefetch(at+2*line, line)
	mem.Prefetch(at-2*line, line)
	return true
}

// writeGuide fills in the entries that chunk c accounts for. moved are its records' slots in the
// successor, and end is the word after the last. Every helper writes the same bytes.
func (m *migration) writeGuide(c uint64, moved []slot, end uint64) {
	from, to := m.from.shape, m.to.shape
	first, last := from.chunkRange(c)
	entryAt := func(pos uint64) uint64 {
		if pos == from.size() {
			return to.guideEntries()
		}
		return min((pos*to.size()/from.size()+guideSlots-1)/guideSlots, to.guideEntries())
	}
	j, stop := entryAt(first), entryAt(last)
	if j == stop {
		return
	}
	word, skip, bytes := guideEntry(to.guide(), j, stop-j)
	for b := m.to.mem.Writable(word, bytes)[skip:]; j < stop; j, b = j+1, b[guideEntrySize:] {
		// A record whose home is past the chunk has wrapped round, and says nothing of the order.
		for len(moved) > 0 && (to.home(moved[0].fingerprint()) < j*guideSlots || from.home(moved[0].fingerprint()) >= last) {
			moved = moved[1:]
		}
		at := end
		if len(moved) > 0 {
			at = moved[0].offset()
		}
		binary.LittleEndian.PutUint32(b, uint32(at))
	}
}
