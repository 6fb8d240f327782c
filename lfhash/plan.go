package lfhash

import (
	"math"

	"github.com/lfhash/store/heap"
)

// tuning holds what tests change to reach rare paths in few steps. None of it but the hash mask
// bears on the format: handles with different tunings can share a file.
type tuning struct {
	hashMask uint64
	seed     uint64 // for a new file; 0 is a random one
	// minRoom is the least room that a table gets while there is space.
	minRoom    extent
	chunkShift uint8
	// pinAfter is how often a read loses its table before it takes access like a writer.
	pinAfter int
}

const maxChunkShift = 9

var defaultTuning = tuning{
	hashMask:   math.MaxUint64,
	minRoom:    extent{slots: 256, words: 5376},
	chunkShift: maxChunkShift,
	pinAfter:   3,
}

// fit says how much room a new table gets beyond its contents.
type fit uint8

const (
	// fitRoomy spends space on rarer migrations.
	fitRoomy fit = iota
	// fitShrunk is fitRoomy for a table that is emptying, and so needs no extra for churn.
	fitShrunk
	// fitLean adds a sixteenth, for Compact and for a store that is nearly full.
	fitLean
	// fitSame makes do with the pages that the table has now, for a store that is full.
	fitSame
)

const (
	// A table gets a free slot for this many live words. Otherwise small inserts and deletes beside
	// one huge value would copy it every few hundred operations.
	wordsPerFreeSlot     = 64
	wordsPerLeanFreeSlot = 1024
	// leanSlots is about what fills one page with small records.
	leanSlots = 48
)

// estimate is what a successor will have to hold.
type estimate struct {
	// likely sizes the room. atMost is what must fit, provided that reserved is still the same.
	likely, atMost extent
	reserved       packedExtent
	cutoff         instant
	// churning is set if most of what was written replaced something.
	churning bool
}

// estimate sums up the table that the seat is in. With withExpiry, it reads the clock and, if some
// record has expired, all records.
func (w *seat) estimate(t *table, withExpiry bool) (e estimate, err error) {
	// The order makes atMost safe. What the tallies call dead was gone before the scan, so nothing is
	// subtracted twice; and what is not reserved at the end cannot have been published.
	c, err := w.store.count(t)
	if err != nil {
		return e, err
	}
	var expired extent
	if soonest := instant(t.mem.Load(tableSoonest)); withExpiry && soonest != never {
		if e.cutoff = now(); soonest.passed(e.cutoff) {
			if expired, err = w.expiredIn(t, e.cutoff); err != nil {
				return e, err
			}
		}
	}
	e.reserved = t.extentAt(tableReserved)
	if w.store.replaced(t) {
		return e, errMigrating // the tallies may have turned to the next table as we read them
	}
	taken := c.moved.plus(e.reserved.extent())
	if !t.shape.capacity().covers(taken) || !taken.covers(c.dead) {
		return e, t.corruptf("its counters contradict each other")
	}
	// The slot of an expired record still counts: Set can revive it without reserving one.
	e.atMost = taken.minus(c.dead).minus(extent{words: expired.words})
	e.likely = c.live().minus(expired).least(e.atMost)
	e.churning = 2*(c.dead.words+expired.words) > c.added.words
	return e, nil
}

func (w *seat) expiredIn(t *table, cutoff instant) (expired extent, err error) {
	for c := range t.shape.chunks() {
		for _, sl := range t.gather(c, &w.chunk) {
			r, expiry, err := t.record(sl)
			if err != nil {
				return expired, err
			}
			if expiry.passed(cutoff) {
				expired = expired.plus(extent{1, r.words()})
			}
		}
	}
	return expired, nil
}

// plan returns the shape, as yet of no class, of the successor of a table of shape from. It can
// take e.atMost and need. The result is false only for fitSame, if that cannot be done.
func (t *tuning) plan(from shape, e estimate, need extent, f fit) (shape, bool) {
	live := e.likely
	var room extent
	switch f {
	case fitRoomy, fitShrunk:
		// Each write pays for copying live/room records. A growing table gets less, because all of
		// its room is about to become live and be multiplied again.
		room = extent{live.slots / 2, live.words / 2}
		if e.churning && f == fitRoomy {
			room.words = live.words * 2 / 3
		}
		room = room.most(t.minRoom).most(elbowRoom(live, need))
	case fitLean:
		floor := max(min(t.minRoom.slots, leanSlots), live.words/wordsPerLeanFreeSlot)
		room = extent{max(live.slots/16, floor), live.words / 16}
	case fitSame:
		least := e.atMost.plus(need)
		h := t.shapeFor(least)
		if h.pages() > from.pages() {
			return 0, false
		}
		surplus := from.words() - h.arena() - least.words
		if wider := makeShape(t.chunkShift, from.pages(), h.size()+surplus/12); wider.capacity().covers(least) {
			return wider, true
		}
		return makeShape(t.chunkShift, from.pages(), h.size()), true
	}
	return t.shapeFor(live.plus(room).most(e.atMost).plus(need)), true
}

// elbowRoom is what small writes get beside large records, so that they neither copy those all the
// time nor replace the table while one is being written.
func elbowRoom(live, need extent) extent {
	return extent{(live.words + need.words) / wordsPerFreeSlot, need.words / 8}
}

// shapeFor returns the smallest shape with the given capacity. One too large for any class gets
// a size that the heap refuses.
func (t *tuning) shapeFor(capacity extent) shape {
	size := min(max((4*capacity.slots+2)/3, 2), math.MaxUint32)
	words := makeShape(t.chunkShift, 0, size).arena() + capacity.words
	pages := min(roundUp(words, pageWords)/pageWords, uint64(heap.MaxPages)+1)
	return makeShape(t.chunkShift, heap.Pages(pages), size)
}

func (t *tuning) emptyShape() shape {
	h, _ := t.plan(0, estimate{}, extent{}, fitLean)
	return h
}

// roomFor limits what writers may add to a table, from the exact total that was moved into it.
// An estimate includes what killed writers reserved; if a table could use all that its estimate
// bought, that would compound from table to table without bound.
func (t *tuning) roomFor(h shape, moved, need extent) extent {
	allowed := moved.most(elbowRoom(moved, need)).most(t.minRoom.plus(t.minRoom)).plus(need)
	return h.capacity().minus(moved).least(allowed)
}
