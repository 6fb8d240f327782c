package lfhash

import (
	"bytes"
	"errors"
	"math/bits"
	"slices"

	"github.com/lfhash/store/shm"
)

// Range calls fn for each entry until it returns false, in no particular order.
//
//  1. A key that is present for the whole call is seen exactly once, and no key twice.
//  2. A key that is added or removed during the call may or may not be seen.
//  3. The value is one that the key had at some time during the call.
//
// key and value are private copies, valid until fn returns. Nothing is held while fn runs, so it
// may call the store and take as long as it likes. Memory use does not grow with the store.
func (s *Store) Range(fn func(key, value []byte) bool) error {
	return s.scan(s.verifyReads, func(key, value []byte, _ instant) bool { return fn(key, value) })
}

// RangeEntries is [Store.Range] for backups: it gives each entry's expiry too, and returns
// [ErrCorrupt] on meeting a record that fails its checksum.
func (s *Store) RangeEntries(fn func(Entry) bool) error {
	return s.scan(true, func(key, value []byte, expiry instant) bool {
		return fn(Entry{key, value, expiry.time()})
	})
}

const (
	// intervalSlots is about how many slots one read covers.
	intervalSlots = 128
	// An interval that holds more than this is halved, down to a single fingerprint.
	maxIntervalEntries = 1024
	maxIntervalBytes   = 256 << 10
)

var (
	errHalve = errors.New("interval holds too much")
	errStop  = errors.New("callback returned false")
)

// scanner walks a shard by intervals of fingerprints. A key's fingerprint is the same in every
// table, so intervals that were each read from one table see each key once, through any migration.
type scanner struct {
	store  *Store
	verify bool
	fn     func(key, value []byte, expiry instant) bool

	entries []scanned
	data    []byte // their keys and values, end to end
}

type scanned struct {
	match
	skip bool
}

func (s *Store) scan(verify bool, fn func(key, value []byte, expiry instant) bool) error {
	sc := scanner{store: s, verify: verify, fn: fn, data: []byte{}}
	for shard := range s.shardCount() {
		if err := sc.shard(shard); errors.Is(err, errStop) {
			break
		} else if err != nil {
			return s.fail(err)
		}
	}
	return nil
}

// shard visits the intervals in bit-reversed order. If fn deletes keys or copies them to another
// store, rising order would pile what there is into one end of a table and make probes long.
func (sc *scanner) shard(shard shardNum) error {
	var depth int
	err := sc.store.read(shard, func(t table) error {
		depth = bits.Len64(t.shape.size() / (2 * intervalSlots))
		return nil
	})
	width := uint64(1) << (fingerprintBits - depth)
	for n := uint64(0); n < 1<<depth && err == nil; n++ {
		err = sc.visit(shard, bits.Reverse64(n)>>(64-fingerprintBits), width)
	}
	return err
}

// visit passes on the entries whose fingerprints lie in [low, low+width).
func (sc *scanner) visit(shard shardNum, low, width uint64) error {
	err := sc.store.read(shard, func(t table) error {
		if err := sc.findSlots(&t, low, width); err != nil {
			return err
		}
		return sc.copyRecords(&t, width > 1)
	})
	if errors.Is(err, errHalve) {
		shm.Mark("halve", width)
		if err := sc.visit(shard, low, width/2); err != nil {
			return err
		}
		return sc.visit(shard, low+width/2, width/2)
	}
	if err != nil {
		return err
	}
	data := sc.data
	for i := range sc.entries {
		if e := &sc.entries[i]; !e.skip {
			k, v := e.record.keyLen, e.record.payload()
			if !sc.fn(data[:k:k], data[k:v:v], e.expiry) {
				return errStop
			}
			data = data[v:]
		}
	}
	return nil
}

// findSlots reads from the interval's first home to the first null at or after its last home.
func (sc *scanner) findSlots(t *table, low, width uint64) error {
	sc.entries = sc.entries[:0]
	pos := t.shape.home(fingerprint(low))
	homes := t.shape.home(fingerprint(low+width-1)) - pos
	for n := range t.shape.size() {
		sl := t.slot(pos)
		if uint64(sl.fingerprint())-low < width && sl.live() {
			if len(sc.entries) == maxIntervalEntries && width > 1 {
				return errHalve
			}
			sc.entries = append(sc.entries, scanned{match: match{pos: pos, slot: sl}})
			t.mem.Prefetch(sl.offset(), lineAhead)
		} else if n >= homes && sl.untagged() == null {
			break
		}
		pos = t.shape.after(pos)
	}
	return nil
}

func (sc *scanner) copyRecords(t *table, mayHalve bool) (err error) {
	s := sc.store
	var total uint64
	for i := range sc.entries {
		e := &sc.entries[i]
		if e.record, e.expiry, err = t.record(e.slot); err != nil {
			return err
		}
		total += e.record.payload()
	}
	switch {
	case total > maxIntervalBytes && len(sc.entries) > 1 && mayHalve:
		return errHalve
	case total > t.mem.Len()*shm.WordSize:
		return t.corruptf("its records overlap")
	}

	sc.data = sc.data[:0]
	var seen [64]uint64 // a filter on fingerprints
	clock := never
	for i := range sc.entries {
		e := &sc.entries[i]
		if sc.verify {
			if err := sc.verifyEntry(t, e); err != nil {
				return err
			}
		}
		if e.expiry != never && clock == never {
			clock = now()
		}
		if e.skip = e.expiry.passed(clock); e.skip {
			if err := s.confirmExpiry(t, e.pos, e.slot); err != nil {
				return err
			}
			continue
		}
		// A key that was deleted and inserted again during findSlots was found in two slots.
		fp := e.slot.fingerprint()
		word, bit := &seen[fp/64%64], uint64(1)<<(fp%64)
		if e.skip = *word&bit != 0 && repeats(t, sc.entries[:i], e); e.skip {
			shm.Mark("repeatedKey", 0)
			continue
		}
		*word |= bit
		if e.record.payload() > 0 {
			if sc.data, err = s.appendFrom(t, sc.data, t.mem.Bytes(uint64(e.record.body), e.record.payload())); err != nil {
				return err
			}
		}
	}
	return nil
}

func (sc *scanner) verifyEntry(t *table, e *scanned) error {
	key, _ := t.contents(e.record)
	if err := sc.store.checkKey(t, e.slot, key); err != nil {
		return err
	}
	return sc.store.verifyRead(t, e.record)
}

func repeats(t *table, earlier []scanned, e *scanned) bool {
	return slices.ContainsFunc(earlier, func(other scanned) bool {
		return !other.skip && other.slot.fingerprint() == e.slot.fingerprint() && t.sameKey(other.record, e.record)
	})
}

func (t *table) sameKey(a, b record) bool {
	keyA, _ := t.contents(a)
	keyB, _ := t.contents(b)
	return bytes.Equal(keyA, keyB)
}
