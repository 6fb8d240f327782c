package lfhash

import (
	"errors"
	"runtime"

	"github.com/lfhash/store/shm"
)

// progress is a chunk's word in the table being migrated: counted:1 | done:1 | slots:30 | words:32.
// The extent is what the chunk adds to the successor.
type progress uint64

const (
	chunkCounted progress = 1 << 63
	chunkDone    progress = 1 << 62 // the paper's done [117], for a whole chunk
)

func (p progress) counted() bool  { return p&chunkCounted != 0 }
func (p progress) done() bool     { return p&chunkDone != 0 }
func (p progress) extent() extent { return packedExtent(p &^ chunkDone).extent() }

func (t *table) progress(chunk uint64) progress {
	return progress(t.mem.Load(t.shape.progress() + chunk))
}

func (t *table) advance(chunk uint64, from, to progress) {
	t.mem.CAS(t.shape.progress()+chunk, uint64(from), uint64(to)) // or another helper has
}

// chunkRange returns the first slot of a chunk and the one after its last.
func (h shape) chunkRange(chunk uint64) (first, end uint64) {
	first = chunk << h.chunkShift()
	return first, min(first+1<<h.chunkShift(), h.size())
}

// gather copies a chunk's live slots into buf, in order and without their tags.
func (t *table) gather(chunk uint64, buf *[1 << maxChunkShift]slot) []slot {
	first, end := t.shape.chunkRange(chunk)
	slots, n := t.mem.Slice(tableSlots+first, end-first), 0
	for pos := range slots.Len() {
		// Whether a slot is live cannot be predicted, so this is written to compile without a branch.
		sl := slot(slots.Load(pos)).untagged()
		buf[n&(len(buf)-1)] = sl
		n += int((del - sl) >> 63)
	}
	return buf[:n]
}

// refresh makes sure that l's table is no longer current [90]. The caller then releases access
// and takes it anew.
func (w *seat) refresh(l *lease) error {
	if w.store.replaced(&l.table) {
		return nil
	}
	return w.migrate(l)
}

// migrate fills the successor of l's table and makes it current [94-105], with or without help.
func (w *seat) migrate(l *lease) error {
	s := w.store
	i, held, err := w.holdNext(l)
	if !held {
		return err
	}
	m := migration{store: s, from: &l.table, buf: &w.chunk}
	if err = s.openTable(&m.to, l.shard, l.cur.successor(i)); err == nil {
		shm.Mark("migrate", uint64(i))
		err = m.moveContents()
	}
	if err == nil && s.currInd.CAS(l.shard, l.cur, m.to.cur) { // [103]
		shm.Mark("switched", uint64(i))
		m.to.mem.Release(tableComplete, 1)
	}
	runtime.KeepAlive(m.to.view)
	w.letGo()
	if errors.Is(err, errMoved) {
		shm.Mark("lateHelper", 0)
		return nil
	}
	return err
}

// migration is one helper's part in a migration. A helper may be stopped anywhere and resume long
// after the switch, so all that it stores in the successor is either a CAS or what is there already.
type migration struct {
	store  *Store
	from   *table
	to     table
	cutoff instant
	buf    *[1 << maxChunkShift]slot
}

// moveContents is the paper's [110-118], by chunks and in two passes: the first freezes and counts
// each chunk, so that in the second each record has one destination that every helper agrees on.
// The cursors spread the helpers out, but are only hints: each pass ends by redoing every chunk
// that is unfinished, whoever took it.
func (m *migration) moveContents() error {
	from, chunks := m.from, m.from.shape.chunks()
	m.cutoff = instant(m.to.mem.Load(tableCutoff))

	for range chunks {
		c := from.mem.Add(tableTagCursor, 1)
		if c >= chunks {
			break
		}
		if err := m.tagChunk(c); err != nil {
			return err
		}
	}
	var total extent
	for c := range chunks {
		if !from.progress(c).counted() {
			shm.Mark("redoTag", c)
			if err := m.tagChunk(c); err != nil {
				return err
			}
		}
		total = total.plus(from.progress(c).extent())
	}
	if !m.to.shape.capacity().covers(total.plus(m.to.extentAt(tableNeed).extent())) {
		return from.corruptf("it holds more than its counters allowed for")
	}
	m.store.settle(&m.to, total)

	at := m.to.shape.arena()
	var passed uint64 // the chunks whose words are in at
	for range chunks {
		c := from.mem.Add(tableMoveCursor, 1)
		if c >= chunks || c < passed {
			break
		}
		for ; passed < c; passed++ {
			at += from.progress(passed).extent().words
		}
		if err := m.moveChunk(c, at); err != nil {
			return err
		}
	}
	at = m.to.shape.arena()
	for c := range chunks {
		p := from.progress(c)
		if !p.done() {
			shm.Mark("redoMove", c)
			if err := m.moveChunk(c, at); err != nil {
				return err
			}
		}
		at += p.extent().words
	}
	return nil
}

// settle fixes the limits of a table into which exactly moved goes. The room is the first
// helper's choice, so helpers from different releases need not agree on it.
func (s *Store) settle(t *table, moved extent) {
	room := s.tuning.roomFor(t.shape, moved, t.extentAt(tableNeed).extent())
	t.mem.CAS(tableMoved, 0, uint64(moved.pack()|extentFlag))
	t.mem.CAS(tableRoom, 0, uint64(room.pack()|extentFlag))
}

// tagChunk freezes a chunk [114] and publishes what it holds.
func (m *migration) tagChunk(c uint64) error {
	from := m.from
	if m.store.replaced(from) { // [110]
		return errMoved
	}
	if current(from.mem.Load(tableQuiet)) != m.to.cur {
		shm.Mark("tag", c)
		for pos, end := from.shape.chunkRange(c); pos < end; pos++ {
			for sl := from.slot(pos); !sl.tagged() && !from.casSlot(pos, sl, sl|old); {
				sl = from.slot(pos)
			}
		}
	}
	total, soonest, err := from.measure(from.gather(c, m.buf), m.cutoff)
	if err != nil {
		return err
	}
	if soonest != never {
		m.to.noteExpiry(soonest)
	}
	from.advance(c, 0, chunkCounted|progress(total.pack()))
	return nil
}

// measure sums up the records of the given slots that outlive cutoff, and finds their first expiry.
func (t *table) measure(slots []slot, cutoff instant) (total extent, soonest instant, err error) {
	for _, sl := range slots {
		if head := recordHead(t.mem.Load(sl.offset())); head.plain() {
			total = total.plus(extent{1, head.plainWords()})
			continue
		}
		r, expiry, err := t.record(sl)
		if err != nil {
			return total, never, err
		}
		if !expiry.passed(cutoff) {
			total = total.plus(extent{1, r.words()})
			if expiry != never && !soonest.passed(expiry) {
				soonest = expiry
			}
		}
	}
	if total.words > t.mem.Len() {
		return total, never, t.corruptf("its records overlap")
	}
	return total, soonest, nil
}

// moveChunk copies a counted chunk's records to word at of the successor, and enters them [116].
func (m *migration) moveChunk(c, at uint64) error {
	from, to := m.from, &m.to
	if m.store.replaced(from) { // [110]
		return errMoved
	}
	p := from.progress(c)
	end := at + p.extent().words
	slots := from.gather(c, m.buf)
	moved := slots[:0]
	for _, sl := range slots {
		head := recordHead(from.mem.Load(sl.offset()))
		words := head.plainWords()
		if !head.plain() {
			r, expiry, err := from.record(sl)
			if err != nil {
				return err
			}
			if expiry.passed(m.cutoff) {
				continue
			}
			words = r.words()
		}
		if at+words > end {
			return from.corruptf("chunk %d holds more than was counted", c)
		}
		copy(to.mem.Writable(at, words*shm.WordSize), from.mem.Bytes(sl.offset(), words*shm.WordSize))
		moved = append(moved, makeSlot(sl.fingerprint(), at))
		at += words
	}
	if at != end || uint64(len(moved)) != p.extent().slots {
		return from.corruptf("chunk %d holds other records than were counted", c)
	}
	m.writeGuide(c, moved, end)
	// Apart from the copies, because each CAS waits for all stores before it.
	for _, sl := range moved {
		if err := m.moveElement(sl); err != nil {
			return err
		}
	}
	from.advance(c, p&^chunkDone, p|chunkDone) // [117]
	return nil
}

// moveElement enters v into the successor, unless another helper has [120-126]. All helpers give a
// record the same slot value, so there is no need to compare keys.
func (m *migration) moveElement(v slot) error {
	to := &m.to
	pos := to.shape.home(v.fingerprint())
	for range to.shape.size() {
		w := to.slot(pos)
		if w == null {
			if to.casSlot(pos, null, v) { // [123]
				return nil
			}
			w = to.slot(pos)
		}
		if w == v {
			return nil
		}
		// [125] After the switch, this slot may hold a later write to our own key, or its deletion.
		// Probing on would bring the old value back.
		if m.store.replaced(m.from) {
			shm.Mark("line125", 0)
			return errMoved
		}
		pos = to.shape.after(pos)
	}
	return to.corruptf("no slot is null")
}
