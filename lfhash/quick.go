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
// It finds the slot as a reader does, and takes a seat only if there is something to write. The CAS
// is as good as if the seat had probed, provided that it is in the same table.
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
		if kind == opAssign {
			v.mem.PrefetchToWrite(tableSlots + sight.slots().home(h.fingerprint()))
		}
		lookup(&v.mem, sight, &q)
		runtime.KeepAlive(v)
		shm.LoadFence()

		found := present
		if q.Slot == uint64(null) {
			found = absent
		}
		switch sl := slot(q.Slot); {
		case f.currInd.Load() != cur || sl == del || sl.tagged():
		case kind == opInsert && found == present, kind == opDelete && found == absent:
			before = found
		default:
			if w, _ = s.borrow(); w == nil {
				break
			}
			if l, used, dead, done := w.quickSwap(shard, current(cur), &q, kind, value); done {
				before = found // a fault from here on cannot undo it
				if w.account(l, used, dead) {
					w.shrink(l)
				}
			}
			w.releaseAccess()
			w.latch.Unlock()
		}
	}
	guard.End()
	faulted = false
	return before
}

// quickSwap takes access, and replaces the slot that q has found in table cur.
func (w *seat) quickSwap(shard shardNum, cur current, q *shm.Query, kind opKind, value []byte) (l *lease, used extent, dead uint64, done bool) {
	l, err := w.getAccess(shard)
	// After our store to busy: either we see the successor, or its builder sees us and tags.
	if err != nil || l.cur != cur || w.store.next.Load(l.index()) != 0 {
		return l, used, 0, false
	}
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
			return l, used, 0, false
		}
		at := uint64(l.at)
		writePlainRecord(l.mem.Writable(at, used.words*shm.WordSize), q.Key, value)
		l.mem.PrefetchToWrite(at + used.words + lineAhead) // for the next record
		to = makeSlot(fingerprint(q.Fingerprint), at)
	}
	return l, used, dead, l.casSlot(q.Pos, from, to) // [18b, 35b, 50b]
}
