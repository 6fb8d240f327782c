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
	lookups [batchKeys]batched
	values  []byte // of the keys that findBatch found, end to end
}

type batched struct {
	hash    hash
	cur     uint64
	sight   sight
	end     int // of the value in batch.values
	words   uint32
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
		s.findBatch(b, part)
		start := 0
		for i, key := range part {
			switch l := &b.lookups[i]; l.verdict {
			case present:
				fn(first+i, b.values[start:l.end:l.end])
				start = l.end
			case undecided:
				value, ok, err := s.appendFound(b.values[len(b.values):], key)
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

// findBatch is the quick attempt of AppendGet in three passes: it fetches the keys' slots, then
// their records, and only then looks them up. After a fault, the rest stays undecided.
func (s *Store) findBatch(b *batch, keys [][]byte) {
	lookups := b.lookups[:len(keys)]
	b.values = b.values[:0]
	for i, key := range keys {
		lookups[i].hash, lookups[i].verdict = s.hash(key), undecided
	}
	guard := shm.Enter()
	defer func() { guard.Caught(recover()) }()

	var views [batchKeys]*view
	for i := range lookups {
		l := &lookups[i]
		f := &s.fronts[s.shardOf(l.hash)]
		if l.cur = f.currInd.Load(); f.cur.Load() == l.cur {
			if v := f.view.Load(); v != noView {
				views[i], l.sight, l.words = v, sight(f.sight.Load()).unguided(), f.words.Load()
				v.mem.Prefetch(tableSlots+l.sight.slots().home(l.hash.fingerprint()), 7)
			}
		}
	}
	for i := range lookups {
		if l, v := &lookups[i], views[i]; v != nil {
			_, sl := seek(v.mem, l.sight.slots(), l.hash.fingerprint())
			v.mem.Prefetch(sl.offset(), lineAhead)
		}
	}
	var q shm.Query
	for i := range lookups {
		l, v := &lookups[i], views[i]
		if v == nil {
			continue
		}
		b.values = slices.Grow(b.values, maxLookupCopy)
		q.Key, q.Dst, q.Fingerprint, q.Words = keys[i], b.values, uint32(l.hash.fingerprint()), l.words
		lookup(&v.mem, l.sight, &q)
		shm.LoadFence()
		switch {
		case s.fronts[s.shardOf(l.hash)].currInd.Load() != l.cur:
		case q.Length >= 0:
			b.values, l.end, l.verdict = b.values[:q.Length], q.Length, present
		case slot(q.Slot).untagged() == null:
			l.verdict = absent
		}
	}
	runtime.KeepAlive(&views)
}
