package lfhash

import (
	"bytes"

	"github.com/lfhash/store/shm"
)

// maxLookupCopy is the longest value that lookup copies.
const maxLookupCopy = 4096

// lookup is probe for the common case, a plain record and no other key with the same fingerprint.
// It sets q.Pos and q.Slot to the key's slot, or to the null that shows the key absent; in any other
// case q.Slot is del. If the key has a short value, q.Length is the length of q.Dst with that
// appended, and the value is put there if the capacity allows. Otherwise q.Length is -1.
//
// In a large store a read is two cache misses, one after the other. The processor starts on those
// of the next read only if this one is short and has no branch that it mispredicts, and that is
// worth almost a factor of two. So amd64 has this function in assembly.
func lookup(mem *shm.Region, s sight, q *shm.Query) {
	if shm.HasLookup {
		shm.Lookup(mem, uint64(s), q)
	} else {
		lookupInGo(*mem, s, q)
	}
}

// lookupSlack is how many words the assembly reads past the last slot.
const lookupSlack = 8

func lookupInGo(mem shm.Region, s sight, q *shm.Query) {
	h, fp := s.slots(), fingerprint(q.Fingerprint)
	q.Pos, q.Slot, q.Length = 0, uint64(del), -1
	if uint64(q.Words) > mem.Len() || tableSlots+h.size()+lookupSlack > uint64(q.Words) {
		return
	}
	if mem = mem.Slice(0, uint64(q.Words)); s.guide() != 0 && !prefetchGuided(mem, s.guide(), h.home(fp)) {
		return
	}
	pos, sl := seek(mem, h, fp)
	if sl.live() {
		at := sl.offset()
		if at >= mem.Len() {
			return
		}
		head := recordHead(mem.Load(at))
		if !head.plain() || head.keyLen() != uint64(len(q.Key)) || at+head.plainWords() > mem.Len() {
			return
		}
		b := mem.Bytes(at, shm.WordSize+head.keyLen()+head.valueLen())[shm.WordSize:]
		if !bytes.Equal(b[:len(q.Key)], q.Key) {
			return
		}
		if value := b[len(q.Key):]; len(value) <= maxLookupCopy {
			if q.Length = len(q.Dst) + len(value); q.Length <= cap(q.Dst) {
				copy(q.Dst[len(q.Dst):q.Length], value)
			}
		}
	}
	q.Pos, q.Slot = pos, uint64(sl)
}

// seek returns the first slot of the probe for fp that has that fingerprint or is null, or else del.
func seek(mem shm.Region, h shape, fp fingerprint) (uint64, slot) {
	pos := h.home(fp)
	for range h.size() {
		if sl := slot(mem.Load(tableSlots + pos)); sl.fingerprint() == fp || sl.untagged() == null {
			return pos, sl
		}
		pos = h.after(pos)
	}
	return 0, del
}

// lineAhead is the last word of a small record. It is usually on another cache line than the first.
const lineAhead = 6
