package lfhash

import (
	"bytes"
	"encoding/binary"
	"runtime"

	"github.com/lfhash/store/shm"
)

// This file has one attempt of find, assign, insert and delete for the common case: a table that
// the handle knows, and small records without expiry. Anything else, damage included, it leaves
// undecided and without effect, for the general code in find.go and write.go.
//
// In a large store an operation is two cache misses, one after the other. The processor can start
// on those of the next operation only if this one is short and has no branch that it mispredicts.

// verdict is the outcome of a quick attempt.
type verdict uint8

const (
	undecided verdict = iota
	absent
	present
)

// knownView returns the view of table cur if this handle has checked that table before, else nil.
func (s *Store) knownView(shard shardNum, cur current) *view {
	if i := int(cur.index()); i < len(s.views) {
		if v := s.views[i].Load(); v != nil && v.checked.Load() == stamp(shard, cur) {
			return v
		}
	}
	return nil
}

// holding returns all ones if s is untagged and has the fingerprint fp, else 0, without a branch.
func (s slot) holding(fp fingerprint) uint64 {
	return uint64(int64(uint64(s)>>32^uint64(fp)-1) >> 63)
}

// seek returns a slot with the fingerprint fp, or else the null that ends the probe for it, or else
// del. If several keys have that fingerprint, the slot may be any of theirs.
func seek(mem shm.Region, h shape, fp fingerprint) (uint64, slot) {
	pos := h.home(fp)
	if pos+4 <= h.size() {
		// Nine keys in ten are in the first four slots, but nobody can predict in which.
		near := mem.Slice(tableSlots+pos, 4)
		guess := slot(near.Load(1)).holding(fp)&1 | slot(near.Load(2)).holding(fp)&2 | slot(near.Load(3)).holding(fp)&3
		if sl := slot(near.Load(guess & 3)); sl.fingerprint() == fp {
			return pos + guess, sl
		}
	}
	for range h.size() {
		if sl := slot(mem.Load(tableSlots + pos)); sl.fingerprint() == fp || sl.untagged() == null {
			return pos, sl
		}
		pos = h.after(pos)
	}
	return 0, del
}

// plainMatch reports whether head belongs to a plain record with a key of that length.
func (h recordHead) plainMatch(key []byte) bool { return uint64(h>>50) == uint64(len(key)) }

// sameBytes reports whether b starts with key. Keys of one or two words are worth saving a call.
func sameBytes(b, key []byte) bool {
	if n := len(key); n >= 8 && n <= 16 {
		return binary.LittleEndian.Uint64(b) == binary.LittleEndian.Uint64(key) &&
			binary.LittleEndian.Uint64(b[n-8:]) == binary.LittleEndian.Uint64(key[n-8:])
	}
	return bytes.Equal(b[:len(key)], key)
}

// lineAhead is the last word of a small record. It is usually on another cache line than the first.
const lineAhead = 6

// appendPlain appends the value of the record in slot sl, if it is plain, small and has the key.
func appendPlain(dst []byte, mem shm.Region, sl slot, key []byte) ([]byte, verdict) {
	if sl.untagged() == null {
		return dst, absent
	}
	head := recordHead(mem.Load(sl.offset()))
	if head.plainMatch(key) && head.valueLen() <= copyStep && sl != del {
		if b := mem.Bytes(sl.offset()+1, uint64(len(key))+head.valueLen()); sameBytes(b, key) {
			return append(dst, b[len(key):]...), present
		}
	}
	return dst, undecided
}

func (s *Store) quickFind(dst, key []byte, h hash) (out []byte, result verdict) {
	if s.verifyReads || s.closed.Load() || len(key) > maxShortKey || shm.Overlaps(dst, key) {
		return nil, undecided
	}
	defer shm.Enter().Ignore()
	shard := s.shardOf(h)
	cur := s.currInd.Load(shard)
	v := s.knownView(shard, cur)
	if v == nil {
		return nil, undecided
	}
	shape := s.H.Load(cur.index())
	_, sl := seek(v.mem, shape, h.fingerprint())
	v.mem.Load(min(sl.offset()+lineAhead, shape.words()-1)) // or that miss would wait for the length
	dst, found := appendPlain(dst, v.mem, sl, key)
	runtime.KeepAlive(v)
	shm.LoadFence()
	if s.currInd.Load(shard) != cur {
		return nil, undecided
	}
	return dst, found
}

// maxQuickValue keeps a quick record within an ordinary lease.
const maxQuickValue = 4 << 10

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
	if w.quickApply(kind, key, value, h); w.busyQuickly {
		w.busyQuickly = false
		w.abandonTables()
	}
	result := w.verdict
	w.latch.Unlock()
	return result
}

// quickApply leaves its outcome in w.verdict, where a fault after the CAS cannot lose it.
func (w *seat) quickApply(kind opKind, key, value []byte, h hash) {
	w.verdict, w.busyQuickly = undecided, true
	defer shm.Enter().Ignore()
	l, err := w.getAccess(w.store.shardOf(h))
	// After our store to busy: either we see the successor, or its builder sees us and tags.
	if err == nil && w.store.next.Load(l.index()) == 0 {
		w.quickAttempt(l, kind, key, value, h.fingerprint())
	}
	w.releaseAccess()
	w.busyQuickly = false
}

func (w *seat) quickAttempt(l *lease, kind opKind, key, value []byte, fp fingerprint) {
	mem := l.mem
	need := extent{words: 1 + wordsFor(uint64(len(key)+len(value)))}
	if kind == opAssign {
		// Writing the record takes about as long as the slot takes to arrive.
		mem.Prefetch(tableSlots+l.shape.home(fp), 3)
		if uint64(l.end-l.at) < need.words && w.renew(l, need) != nil {
			return
		}
		writePlainRecord(mem.Writable(uint64(l.at), need.words*shm.WordSize), key, value)
	}

	pos, sl := seek(mem, l.shape, fp)
	found, dead := absent, uint64(0)
	if sl != null {
		if sl.tagged() || sl == del {
			return
		}
		head := recordHead(mem.Load(sl.offset()))
		if !head.plainMatch(key) || !sameBytes(mem.Bytes(sl.offset()+1, uint64(len(key))), key) {
			return
		}
		found, dead = present, head.plainWords()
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
		if kind == opInsert {
			writePlainRecord(mem.Writable(uint64(l.at), need.words*shm.WordSize), key, value)
		}
		if !l.casSlot(pos, sl, makeSlot(fp, uint64(l.at))) { // [35b, 50b]
			return
		}
	}
	w.verdict = found
	if w.account(l, need, dead) {
		w.shrink(l)
	}
}
