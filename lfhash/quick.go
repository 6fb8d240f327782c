package lfhash

import (
	"github.com/lfhash/store/shm"
)

// This file has one attempt of assign, insert and delete for the common case: small records without
// expiry. Anything else, damage included, it leaves undecided and without effect, for write.go.

// verdict is the outcome of a quick attempt.
type verdict uint8

const (
	undecided verdict = iota
	absent
	present
)

// maxQuickValue keeps a quick record within an ordinary lease.
const maxQuickValue = 4 << 10

// leaseAhead is how far into its lease a writer fetches the lines for its next record.
const leaseAhead = 16

// quickWrite does opAssign, opInsert or opDelete, and says whether the key was there before.
func (s *Store) quickWrite(kind opKind, key, value []byte) verdict {
	if len(key) > maxShortKey || len(value) > maxQuickValue {
		return undecided
	}
	h := s.hash(key)
	w, err := s.borrow()
	if err != nil {
		return undecided
	}
	w.verdict = undecided
	w.quickApply(kind, key, value, h)
	result := w.verdict
	w.latch.Unlock()
	return result
}

// quickApply leaves its outcome in w.verdict, where a fault after the CAS cannot lose it.
func (w *seat) quickApply(kind opKind, key, value []byte, h hash) {
	guard, faulted := shm.Enter(), true
	defer func() {
		if faulted {
			guard.Ignore(recover())
			w.abandonTables()
		}
	}()
	l, err := w.getAccess(w.store.shardOf(h))
	// After our store to busy: either we see the successor, or its builder sees us and tags.
	if err == nil && w.store.next.Load(l.index()) == 0 {
		w.quickAttempt(l, kind, key, value, h.fingerprint())
	}
	w.releaseAccess()
	guard.End()
	faulted = false
}

func (w *seat) quickAttempt(l *lease, kind opKind, key, value []byte, fp fingerprint) {
	mem := l.mem
	need := extent{words: 1 + wordsFor(uint64(len(key)+len(value)))}
	mem.PrefetchToWrite(tableSlots+l.shape.home(fp), uint64(l.at)+leaseAhead)
	var q shm.Query
	q.Key, q.Fingerprint = key, uint32(fp)
	lookup(&l.mem, l.sight, &q)
	pos, sl := q.Pos, slot(q.Slot)
	if sl.tagged() || sl == del {
		return
	}
	found, dead := absent, uint64(0)
	if sl != null {
		found, dead = present, recordHead(mem.Load(sl.offset())).plainWords()
	}

	switch {
	case kind == opInsert && found == present, kind == opDelete && found == absent:
		w.verdict = found
		return
	case kind == opDelete:
		if !l.casSlot(pos, sl, del) { // [18b]
			return
		}
		need.words = 0
	default:
		if found == absent {
			need.slots = 1
		}
		if !l.left().covers(need) && w.renew(l, need) != nil {
			return
		}
		writePlainRecord(mem.Writable(uint64(l.at), need.words*shm.WordSize), key, value)
		if !l.casSlot(pos, sl, makeSlot(fp, uint64(l.at))) { // [35b, 50b]
			return
		}
	}
	w.verdict = found
	if w.account(l, need, dead) {
		w.shrink(l)
	}
}
