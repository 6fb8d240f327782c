package lfhash

import (
	"bytes"
	"runtime"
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
		key = bytes.Clone(key) // a first attempt could overwrite it
	}
	h := s.hash(key)
	if out, result := s.guardedQuickFind(dst, key, h); result != undecided {
		return out, result == present, nil
	}
	return s.appendFound(dst, key, h)
}

// TTL returns how long key has left, and whether it is present. 0 and true mean that it never
// expires.
func (s *Store) TTL(key []byte) (ttl time.Duration, ok bool, err error) {
	ok, err = s.find(key, s.hash(key), func(_ table, _ record, left time.Duration) error {
		ttl = left
		return nil
	})
	if !ok {
		return 0, false, err
	}
	return ttl, true, nil
}

func (s *Store) appendFound(dst, key []byte, h hash) (out []byte, ok bool, err error) {
	out = dst
	ok, err = s.find(key, h, func(t table, r record, _ time.Duration) (err error) {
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
func (s *Store) find(key []byte, h hash, found func(t table, r record, ttl time.Duration) error) (ok bool, err error) {
	if err := checkSizes(key, nil); err != nil {
		return false, s.fail(err)
	}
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

// verdict is the outcome of quickFind.
type verdict uint8

const (
	undecided verdict = iota
	absent
	present
)

func (s *Store) guardedQuickFind(dst, key []byte, h hash) (out []byte, result verdict) {
	var fault error // leaves the result undecided
	defer shm.Enter().Leave(&fault)
	return s.quickFind(dst, key, h)
}

// knownView returns the view of table cur if this handle has checked that table before, else nil.
func (s *Store) knownView(shard shardNum, cur current) *view {
	if i := int(cur.index()); i < len(s.views) {
		if v := s.views[i].Load(); v != nil && v.checked.Load() == stamp(shard, cur) {
			return v
		}
	}
	return nil
}

// quickFind is one attempt of find, for the common case: a known table and a small, plain record.
// It leaves everything else undecided, damage included.
func (s *Store) quickFind(dst, key []byte, h hash) ([]byte, verdict) {
	if s.verifyReads || s.closed.Load() || len(key) > maxShortKey {
		return nil, undecided
	}
	shard, fp := s.shardOf(h), h.fingerprint()
	cur := s.currInd.Load(shard)
	v := s.knownView(shard, cur)
	if v == nil {
		return nil, undecided
	}
	mem, shape := v.mem, s.H.Load(cur.index())
	result := undecided
	for pos, n := shape.home(fp), shape.size(); n > 0; pos, n = shape.after(pos), n-1 {
		sl := slot(mem.Load(tableSlots + pos))
		if sl.fingerprint() == fp {
			head := recordHead(mem.Load(sl.offset()))
			if head.plain() && head.keyLen() == uint64(len(key)) && head.valueLen() <= copyStep {
				b := mem.Bytes(sl.offset()+1, head.keyLen()+head.valueLen())
				if bytes.Equal(b[:len(key)], key) {
					dst, result = append(dst, b[len(key):]...), present
				}
			}
			break
		}
		if sl.untagged() == null {
			result = absent
			break
		}
	}
	runtime.KeepAlive(v)
	shm.LoadFence()
	if s.currInd.Load(shard) != cur {
		return nil, undecided
	}
	return dst, result
}
