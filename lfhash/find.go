package lfhash

import (
	"bytes"
	"runtime"
	"slices"
	"time"

	"github.com/lfhash/store/shm"
)

// Get returns a copy of the value under key, and whether the key is present. It is the paper's
// find. An empty value is present, and not nil. Get never waits for another process, nor for
// a migration.
func (s *Store) Get(key []byte) (value []byte, ok bool, err error) {
	if value, ok, err = s.AppendGet([]byte{}, key); !ok {
		return nil, false, err
	}
	return value, true, nil
}

// AppendGet is [Store.Get] that appends the value to dst, and allocates nothing if dst has room.
// If the key is absent it returns dst. The spare capacity of dst may be overwritten in any case.
func (s *Store) AppendGet(dst, key []byte) (out []byte, ok bool, err error) {
	if shm.Overlaps(dst, key) {
		return s.appendFound(dst, bytes.Clone(key)) // a first attempt could overwrite the key
	}
	var q shm.Query // a composite literal would be built elsewhere and copied, which stalls
	q.Key, q.Dst = key, dst
	h := s.hash(key)
	q.Fingerprint = uint32(h.fingerprint())
	if s.fronts[s.shardOf(h)].lookup(&q) {
		switch {
		case uint(q.Length) <= uint(cap(dst)):
			return dst[:q.Length], true, nil
		case slot(q.Slot).untagged() == null && len(q.Key) <= MaxKeySize:
			return dst, false, nil
		case q.Length > 0:
			// This happens again only if the value has meanwhile grown, and lookup copies short ones only.
			return s.AppendGet(slices.Grow(dst, q.Length-len(q.Dst)), q.Key)
		}
	}
	return s.appendFound(dst, q.Key)
}

// lookup is one attempt of find in the table that the front remembers. It reports whether what it
// has read is good.
func (f *front) lookup(q *shm.Query) (valid bool) {
	guard, faulted := shm.Enter(), true
	defer func() {
		if faulted {
			guard.Caught(recover())
		}
	}()
	if cur := f.currInd.Load(); f.cur.Load() == cur {
		v := f.view.Load()
		q.Words = f.words.Load()
		lookup(&v.mem, sight(f.sight.Load()), q)
		runtime.KeepAlive(v)
		shm.LoadFence()
		valid = f.currInd.Load() == cur
	}
	guard.End()
	faulted = false
	return valid
}

// TTL returns how long key has left, and whether it is present. 0 and true mean that it never
// expires.
func (s *Store) TTL(key []byte) (ttl time.Duration, ok bool, err error) {
	ok, err = s.find(key, func(_ table, _ record, left time.Duration) error {
		ttl = left
		return nil
	})
	if !ok {
		return 0, false, err
	}
	return ttl, true, nil
}

func (s *Store) appendFound(dst, key []byte) (out []byte, ok bool, err error) {
	out = dst
	ok, err = s.find(key, func(t table, r record, _ time.Duration) (err error) {
		_, value := t.contents(r)
		out, err = s.appendFrom(&t, out[:len(dst)], value)
		return err
	})
	if !ok {
		return dst, false, err
	}
	return out, true, nil
}

// find is the paper's [5-14], except that it never helps: nobody writes to a successor before the
// switch, so a tagged table is still the truth. It calls found as read calls its function.
func (s *Store) find(key []byte, found func(t table, r record, ttl time.Duration) error) (ok bool, err error) {
	if err := checkSizes(key, nil); err != nil {
		return false, s.fail(err)
	}
	h := s.hash(key)
	fp := h.fingerprint()
	err = s.read(s.shardOf(h), func(t table) error {
		ok = false
		m := match{pos: t.shape.home(fp)}
		if err := s.probe(&t, key, fp, &m); err != nil || !m.slot.live() {
			return err
		}
		if s.verifyReads {
			if err := s.verifyRead(&t, m.record); err != nil {
				return err
			}
		}
		var ttl time.Duration
		if m.expiry != never {
			if ttl = time.Duration(m.expiry - now()); ttl <= 0 {
				return s.confirmExpiry(&t, m.pos, m.slot)
			}
		}
		ok = true
		return found(t, m.record, ttl)
	})
	return ok && err == nil, s.fail(err)
}
