package lfhash

import (
	"runtime"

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

// quickWrite does opAssign, opInsert or opDelete, and says whether the key was there before.
//
// It finds the slot as a reader does, so that an operation with nothing to write needs no seat. The
// CAS is as good as if the seat had probed, provided that the seat is in the same table.
func (s *Store) quickWrite(kind opKind, key, value []byte) (before verdict) {
	if len(key) > maxShortKey || len(value) > maxQuickValue || s.pool.all() == nil {
		return undecided
	}
	var q shm.Query
	q.Key = key
	h := s.hash(key)
	q.Fingerprint = uint32(h.fingerprint())
	shard := s.shardOf(h)
	f := &s.fronts[shard]

	var w *seat
	guard, faulted := shm.Enter(), true
	defer func() {
		if faulted && guard.Caught(recover()) && w != nil {
			w.abandonTables()
			w.latch.Unlock()
		}
	}()
	if cur := f.currInd.Load(); f.cur.Load() == cur {
		v, sight := f.view.Load(), sight(f.sight.Load())
		var l *lease
		if kind == opAssign { // it always writes, so it takes its seat while the slot is on its way
			v.mem.PrefetchToWrite(tableSlots + sight.slots().home(h.fingerprint()))
			if w, _ = s.borrow(); w != nil {
				l = w.quickAccess(shard, current(cur))
			}
		}
		q.Words = f.words.Load()
		lookup(&v.mem, sight, &q)
		runtime.KeepAlive(v)
		shm.LoadFence()

		found := present
		if q.Slot == uint64(null) {
			found = absent
		}
		switch sl := slot(q.Slot); {
		case f.currInd.Load() != cur || sl == del || sl.tagged():
			l = nil
		case kind == opInsert && found == present, kind == opDelete && found == absent:
			before = found
		case kind != opAssign:
			if w, _ = s.borrow(); w != nil {
				l = w.quickAccess(shard, current(cur))
			}
		}
		if l != nil {
			if used, dead, done := w.quickSwap(l, &q, kind, value); done {
				before = found // a fault from here on cannot undo it
				if w.account(l, used, dead) {
					w.shrink(l)
				}
			}
		}
		if w != nil {
			w.releaseAccess()
			w.latch.Unlock()
		}
	}
	guard.End()
	faulted = false
	return before
}

// quickAccess is getAccess that returns nil unless it finds table cur, with no successor.
func (w *seat) quickAccess(shard shardNum, cur current) *lease {
	l, err := w.getAccess(shard)
	// After our store to busy: either we see the successor, or its builder sees us and tags.
	if err != nil || l.cur != cur || w.store.next.Load(cur.index()) != 0 {
		return nil
	}
	return l
}

// quickSwap replaces the slot that q has found. Its results are for account.
func (w *seat) quickSwap(l *lease, q *shm.Query, kind opKind, value []byte) (used extent, dead uint64, done bool) {
	from, to := slot(q.Slot), del
	if from != null {
		dead = recordHead(l.mem.Load(from.offset())).plainWords()
	}
	if kind != opDelete {
		used.words = 1 + wordsFor(uint64(len(q.Key)+len(value)))
		if from == null {
			used.slots = 1
		}
		if !l.left().covers(used) && w.renew(l, used) != nil {
			return used, 0, false
		}
		at := uint64(l.at)
		writePlainRecord(l.mem.Writable(at, used.words*shm.WordSize), q.Key, value)
		l.mem.PrefetchToWrite(at + used.words + lineAhead) // for the next record
		to = makeSlot(fingerprint(q.Fingerprint), at)
	}
	return used, dead, l.casSlot(q.Pos, from, to) // [18b, 35b, 50b]
}
