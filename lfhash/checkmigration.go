package lfhash

import (
	"bytes"
	"runtime"
)

// checkMigration confirms that finishing the migration of t, if it has begun, would lose nothing
// and invent nothing. Helpers may be at work, so each word is read before those that it vouches for.
func (s *Store) checkMigration(t table) error {
	begun := t.migrationBegun()
	next := uint64(s.next.Load(t.index()))
	if next == 0 && !begun {
		return nil
	}
	if !s.validIndex(next) {
		return t.corruptf("its migration has begun, but next names no index")
	}
	m := migration{store: s, from: &t, buf: new([1 << maxChunkShift]slot)}
	err := s.openTable(&m.to, t.shard, t.cur.successor(index(next)))
	if err == nil {
		err = m.check()
	}
	runtime.KeepAlive(m.to.view)
	return err
}

func (t *table) migrationBegun() bool {
	begun := t.mem.Load(tableQuiet) != 0
	for c := range t.shape.chunks() {
		begun = begun || t.progress(c) != 0
	}
	return begun
}

func (m *migration) check() error {
	from, to := m.from, &m.to
	if err := m.store.checkIndex(*to); err != nil {
		return err
	}
	if !from.extentAt(tableReserved).flagged() {
		return from.corruptf("it has a successor, but is not sealed")
	}
	if m.store.next.Load(to.index()) != 0 || to.extentAt(tableReserved) != 0 || to.migrationBegun() {
		return to.corruptf("it has been used before it was current")
	}
	if to.extentAt(tableRoom) != 0 {
		if _, _, err := to.limits(); err != nil {
			return err
		}
	}
	m.cutoff = instant(to.mem.Load(tableCutoff))
	settled := to.extentAt(tableMoved)
	var entered uint64
	for pos := range to.shape.size() {
		if pos%pageWords == 0 && m.store.replaced(from) {
			return errMoved
		}
		if to.slot(pos) != null {
			entered++
		}
	}

	var total extent
	var matched uint64
	allCounted := true
	for c := range from.shape.chunks() {
		if m.store.replaced(from) {
			return errMoved
		}
		p := from.progress(c)
		if !p.counted() && p != 0 {
			return from.corruptf("chunk %d has an impossible progress word", c)
		}
		if allCounted = allCounted && p.counted(); !p.counted() {
			continue
		}
		if err := m.checkCounted(c, p); err != nil {
			return err
		}
		if allCounted {
			n, err := m.checkMoved(c, p, to.shape.arena()+total.words)
			if err != nil {
				return err
			}
			matched += n
		}
		total = total.plus(p.extent())
	}
	if settled != 0 && (!allCounted || settled != total.pack()|extentFlag) {
		return to.corruptf("its total is not that of the table it replaces")
	}
	if entered > matched {
		return to.corruptf("%d of its slots hold nothing from the table it replaces", entered-matched)
	}
	return nil
}

// checkCounted confirms that a chunk is frozen and holds what its progress word says.
func (m *migration) checkCounted(c uint64, p progress) error {
	from := m.from
	if current(from.mem.Load(tableQuiet)) != m.to.cur {
		for pos, end := from.shape.chunkRange(c); pos < end; pos++ {
			if !from.slot(pos).tagged() {
				return from.corruptf("slot %d is counted, but not tagged", pos)
			}
		}
	}
	total, _, err := from.measure(from.gather(c, m.buf), m.cutoff)
	if err == nil && total != p.extent() {
		err = from.corruptf("chunk %d holds other records than were counted", c)
	}
	return err
}

// checkMoved compares a chunk's records with their copies from word at on, and returns how many
// have been entered in the successor.
func (m *migration) checkMoved(c uint64, p progress, at uint64) (matched uint64, err error) {
	from, to := m.from, &m.to
	for _, sl := range from.gather(c, m.buf) {
		r, expiry, err := from.record(sl)
		if err != nil {
			return 0, err
		}
		if expiry.passed(m.cutoff) {
			continue
		}
		if to.holds(makeSlot(sl.fingerprint(), at)) {
			if original := from.raw(r); !bytes.Equal(original, to.mem.Bytes(at, uint64(len(original)))) {
				return 0, to.corruptf("the record at word %d differs from its original", at)
			}
			matched++
		} else if p.done() {
			return 0, to.corruptf("the record at word %d was moved, but has no slot", at)
		}
		at += r.words()
	}
	return matched, nil
}

// holds reports whether a probe reaches a slot that equals v.
func (t *table) holds(v slot) bool {
	pos := t.shape.home(v.fingerprint())
	for range t.shape.size() {
		if sl := t.slot(pos); sl == v || sl == null {
			return sl == v
		}
		pos = t.shape.after(pos)
	}
	return false
}
