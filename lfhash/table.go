package lfhash

import (
	"bytes"
	"fmt"

	"github.com/lfhash/store/heap"
	"github.com/lfhash/store/shm"
)

// shape is an element of H, the paper's pointer to a table: class:4 | chunk shift:4 | pages:24 |
// size:32. With the index it gives the table's place and all of its offsets. 0 is no table.
type shape uint64

func makeShape(chunkShift uint8, pages heap.Pages, size uint64) shape {
	return shape(chunkShift)<<56 | shape(pages)<<32 | shape(size)
}

func (h shape) in(class heap.Class) shape { return h | shape(class)<<60 }

func (h shape) class() heap.Class { return heap.Class(h >> 60) }
func (h shape) chunkShift() uint8 { return uint8(h >> 56 & 15) }
func (h shape) pages() heap.Pages { return heap.Pages(h >> 32 & (1<<24 - 1)) }
func (h shape) words() uint64     { return uint64(h.pages()) * pageWords }

// size is the number of slots.
func (h shape) size() uint64 { return uint64(uint32(h)) }

// home is where probing for fp starts. It rises with fp, at every size.
func (h shape) home(fp fingerprint) uint64 { return uint64(fp) * h.size() >> fingerprintBits }

// after is the slot that probing visits after pos.
func (h shape) after(pos uint64) uint64 {
	if pos++; pos == h.size() {
		return 0
	}
	return pos
}

func (h shape) chunks() uint64 { return (h.size() + 1<<h.chunkShift() - 1) >> h.chunkShift() }

// progress, guide and arena are the first words of the parts that follow the slots.
func (h shape) progress() uint64 { return tableSlots + h.size() }
func (h shape) guide() uint64    { return h.progress() + h.chunks() }
func (h shape) arena() uint64    { return h.guide() + (h.guideEntries()+1)/2 }

// capacity is the most that the table can hold. Its slots are the paper's bound: three quarters
// of the size, so that a null always ends a probe.
func (h shape) capacity() extent {
	return extent{h.size() * 3 / 4, h.words() - min(h.arena(), h.words())}
}

func (h shape) plausible() bool {
	return h.class() < heap.Classes && h.pages() <= h.class().Capacity() &&
		h.chunkShift() <= maxChunkShift && h.size() > 0 && h.arena() <= h.words()
}

func (h shape) within(m heap.Marks) bool { return h.class() == m.Class && h.pages() <= m.Reserved }

// Words of a table's header.
const (
	// Written by the builder, before anyone else can see the table.
	tableCheck   = 0 // tableMagic:32 | CRC-32C of the next seven words:32
	tableShape   = 1
	tableCurrent = 2 // the value of currInd while this table is current
	tableShard   = 3 // seats:16 | shards:16 | shard:16
	tableSeed    = 4 // this and the counts above let Salvage do without the file's header
	tableCutoff  = 5 // records that had expired by this instant were not moved in
	tableNeed    = 6 // the extent that the builder came to write
	tableFixed   = 8

	// Written by whoever fills the table.
	tableMoved    = 8  // the extent moved in; flagged once known
	tableRoom     = 9  // the extent that writers may reserve; flagged once known
	tableComplete = 10 // 1, stored after the table became current
	tableSoonest  = 11 // no record expires earlier; never if none expires

	// Written by writers.
	tableReserved = 16 // the extent reserved so far; flagged once sealed
	tableWanted   = 17 // words that a writer of a large record needs in the successor

	// Written by whoever migrates the table away.
	tableQuiet      = 24 // the successor's tableCurrent, if no writer is left to tag against
	tableTagCursor  = 25
	tableMoveCursor = 26

	tableSlots = 32
	tableMagic = 0x5448464c // "LFHT"
)

// table is one process's window on a table.
type table struct {
	mem   shm.Region
	shape shape
	cur   current
	view  *view // keeps mem mapped
	shard shardNum
	// pinned is set if a seat of this process is in the table, so that it cannot be reused.
	pinned bool
}

func (t *table) index() index { return t.cur.index() }

func (t *table) slot(pos uint64) slot { return slot(t.mem.Load(tableSlots + pos)) }

func (t *table) casSlot(pos uint64, from, to slot) bool {
	return t.mem.CAS(tableSlots+pos, uint64(from), uint64(to))
}

func (t *table) extentAt(word uint64) packedExtent { return packedExtent(t.mem.Load(word)) }

func (t *table) corruptf(format string, args ...any) error {
	return corruptf("shard %d, index %d: %s", t.shard, t.index(), fmt.Sprintf(format, args...))
}

// limits returns what migration moved into the table, and what writers may add to that.
func (t *table) limits() (moved, room extent, err error) {
	m, r := t.extentAt(tableMoved), t.extentAt(tableRoom)
	moved, room = m.extent(), r.extent()
	if !m.flagged() || !r.flagged() || !t.shape.capacity().covers(moved.plus(room)) {
		return extent{}, extent{}, t.corruptf("its limits do not fit the table")
	}
	return moved, room, nil
}

// noteExpiry lowers the table's soonest expiry to e.
func (t *table) noteExpiry(e instant) {
	for {
		soonest := instant(t.mem.Load(tableSoonest))
		if soonest.passed(e) || t.mem.CAS(tableSoonest, uint64(soonest), uint64(e)) {
			return
		}
	}
}

func headerCheck(mem shm.Region) uint64 {
	return tableMagic<<32 | uint64(shm.Checksum(mem.Bytes(tableShape, (tableFixed-tableShape)*shm.WordSize)))
}

func (h header) shardWord(shard shardNum) uint64 {
	return uint64(h.seats)<<32 | uint64(h.shards)<<16 | uint64(shard)
}

// format makes a blank table of whatever the slab held.
func (t *table) format(h header, cutoff instant, need extent) {
	clear(t.mem.Writable(0, t.shape.arena()*shm.WordSize))
	t.mem.Release(tableShape, uint64(t.shape))
	t.mem.Release(tableCurrent, uint64(t.cur))
	t.mem.Release(tableShard, h.shardWord(t.shard))
	t.mem.Release(tableSeed, h.seed)
	t.mem.Release(tableCutoff, uint64(cutoff))
	t.mem.Release(tableNeed, uint64(need.pack()))
	t.mem.Release(tableCheck, headerCheck(t.mem))
}

// checkHeader confirms that the slab holds the table that currInd and H say it does.
func (t *table) checkHeader(h header) error {
	if t.mem.Load(tableCheck) != headerCheck(t.mem) {
		return t.corruptf("the table's header fails its checksum")
	}
	if shape(t.mem.Load(tableShape)) != t.shape || current(t.mem.Load(tableCurrent)) != t.cur ||
		t.mem.Load(tableShard) != h.shardWord(t.shard) || t.mem.Load(tableSeed) != h.seed {
		return t.corruptf("the slab holds another table than currInd and H name")
	}
	return nil
}

// match is where a probe ended: at the key's slot, or at the null that shows it absent.
type match struct {
	pos    uint64
	slot   slot
	record record
	expiry instant
}

// probe looks for key from slot m.pos on, and leaves the outcome in m. It ignores tags.
func (s *Store) probe(t *table, key []byte, fp fingerprint, m *match) (err error) {
	for range t.shape.size() {
		m.slot = t.slot(m.pos)
		if m.slot.untagged() == null {
			m.record, m.expiry = record{}, never
			return nil
		}
		if m.slot.fingerprint() == fp {
			if m.record, m.expiry, err = t.record(m.slot); err != nil {
				return err
			}
			stored, _ := t.contents(m.record)
			if bytes.Equal(stored, key) {
				return nil
			}
			// Two keys share a fingerprint once in 2^31 times. Damage is worth ruling out.
			if err := s.checkKey(t, m.slot, stored); err != nil {
				return err
			}
		}
		m.pos = t.shape.after(m.pos)
	}
	return t.corruptf("no slot is null")
}

// checkKey confirms that key belongs in slot sl of table t.
func (s *Store) checkKey(t *table, sl slot, key []byte) error {
	if h := s.hash(key); h.fingerprint() != sl.fingerprint() || s.shardOf(h) != t.shard {
		return t.corruptf("the key at word %d does not match its slot", sl.offset())
	}
	return nil
}
