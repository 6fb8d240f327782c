package lfhash

import (
	"runtime"
	"slices"
	"sync"

	"github.com/lfhash/store/shm"
)

// batchKeys is how many lookups overlap their cache misses.
const batchKeys = 32

// batch is the scratch space of one GetMany.
type batch struct {
	lookups [batchKeys]lookup
	values  []byte // of the keys that quickFind found, end to end
}

type lookup struct {
	hash    hash
	home    uint64 // the word of the key's home slot
	end     int    // of the value in batch.values
	verdict verdict
}

var batches = sync.Pool{New: func() any { return &batch{values: make([]byte, 0, 8<<10)} }}

// GetMany looks up keys and calls fn, in order, with the position and the value of each one that
// is present. It is faster than a loop of Gets because it overlaps their cache misses. Each lookup
// is atomic, but the batch is not, and a key may be looked up before fn is called for earlier ones.
//
// value is a private copy, valid until fn returns. fn may call the store.
func (s *Store) GetMany(keys [][]byte, fn func(i int, value []byte)) error {
	if s.closed.Load() {
		return s.fail(ErrClosed)
	}
	for _, key := range keys {
		if err := checkSizes(key, nil); err != nil {
			return s.fail(err)
		}
	}
	b := batches.Get().(*batch)
	defer batches.Put(b)
	for first := 0; first < len(keys); first += batchKeys {
		part := keys[first:min(first+batchKeys, len(keys))]
		_ = s.findBatch(b, part) // a fault leaves the rest undecided
		start := 0
		for i, key := range part {
			switch l := &b.lookups[i]; l.verdict {
			case present:
				fn(first+i, b.values[start:l.end:l.end])
				start = l.end
			case undecided:
				value, ok, err := s.appendFound(b.values[len(b.values):], key, l.hash)
				if err != nil {
					return err
				}
				if ok {
					fn(first+i, slices.Clip(value))
				}
			}
		}
	}
	return nil
}

// maxPeek bounds the slots that the prefetch looks through.
const maxPeek = 16

// findBatch fetches the keys' slots, then their records, and only then looks them up. The first two
// passes are hints, so nothing that they read needs to be valid.
func (s *Store) findBatch(b *batch, keys [][]byte) (err error) {
	lookups := b.lookups[:len(keys)]
	b.values = b.values[:0]
	for i, key := range keys {
		lookups[i] = lookup{hash: s.hash(key)}
	}
	defer shm.Enter().Leave(&err)

	var views [batchKeys]*view
	for i := range lookups {
		l := &lookups[i]
		shard := s.shardOf(l.hash)
		cur := s.currInd.Load(shard)
		if v := s.knownView(shard, cur); v != nil {
			views[i], l.home = v, tableSlots+s.H.Load(cur.index()).home(l.hash.fingerprint())
			v.mem.Prefetch(l.home)
		}
	}
	for i, v := range views[:len(lookups)] {
		if v == nil {
			continue
		}
		l := &lookups[i]
		for at := l.home; at < min(l.home+maxPeek, v.mem.Len()); at++ {
			sl := slot(v.mem.Load(at))
			if sl.fingerprint() == l.hash.fingerprint() {
				v.mem.Prefetch(sl.offset())
				v.mem.Prefetch(sl.offset() + 6) // a small record often spans two lines
				break
			}
			if sl == null {
				break
			}
		}
	}
	runtime.KeepAlive(&views)

	for i, key := range keys {
		l := &lookups[i]
		values, result := s.quickFind(b.values, key, l.hash)
		if l.verdict = result; result == present {
			b.values, l.end = values, len(values)
		}
	}
	return nil
}
