package lfhash

import (
	"errors"
	"runtime"
	"slices"

	"github.com/lfhash/store/shm"
)

// read calls fn on the shard's current table until one call has seen it whole. In the other calls
// every byte may be garbage from a reused slab, so fn must bound all that it does and show the
// caller nothing. It may return errMoved to ask for another call.
func (s *Store) read(shard shardNum, fn func(t table) error) error {
	for lost := 0; ; lost++ {
		var err error
		if lost >= s.tuning.pinAfter && s.pool.all() != nil {
			// A long read in a hot shard could lose every race.
			shm.Mark("pinnedRead", 0)
			err = s.withSeat(func(w *seat) error {
				return w.inShard(shard, func(l *lease) error { return fn(l.table) })
			})
		} else {
			err = s.readOnce(shard, fn)
		}
		if !errors.Is(err, errMoved) {
			return err
		}
		shm.Mark("readAgain", 0)
	}
}

// readOnce returns errMoved, whatever fn said or met, if the table was replaced during the call.
func (s *Store) readOnce(shard shardNum, fn func(t table) error) error {
	if s.closed.Load() {
		return ErrClosed
	}
	t := table{shard: shard}
	err := shm.Guarded(func() error {
		if err := s.openTable(&t, shard, s.currInd.Load(shard)); err != nil {
			return err
		}
		s.remember(&t)
		return fn(t)
	})
	runtime.KeepAlive(t.view)
	if stale := shm.Guarded(func() error { return s.stillValid(&t) }); stale != nil {
		return stale
	}
	return err
}

// stillValid returns errMoved unless all that was read from t so far is good.
func (s *Store) stillValid(t *table) error {
	shm.LoadFence()
	if !t.pinned && s.replaced(t) {
		return errMoved
	}
	return nil
}

// confirmExpiry looks again at a slot whose record had expired by a clock that was read after it:
// in between, the key may have been renewed, here or in a later table.
func (s *Store) confirmExpiry(t *table, pos uint64, seen slot) error {
	if t.slot(pos).untagged() != seen.untagged() || s.replaced(t) {
		return errMoved
	}
	return nil
}

// copyStep is how much of a value is copied between two looks at currInd. On tmpfs, reading a slab
// that has been punched allocates its pages again.
const copyStep = 64 << 10

// appendFrom appends b, which lies in table t, to dst.
func (s *Store) appendFrom(t *table, dst, b []byte) ([]byte, error) {
	if len(b) <= copyStep {
		return append(dst, b...), nil
	}
	if err := s.stillValid(t); err != nil { // before the length is trusted with an allocation
		return dst, err
	}
	dst = slices.Grow(dst, len(b))
	for piece := range slices.Chunk(b, copyStep) {
		dst = append(dst, piece...)
		if err := s.stillValid(t); err != nil {
			return dst, err
		}
	}
	return dst, nil
}

// verifyRead checks a record's CRC on behalf of a reader.
func (s *Store) verifyRead(t *table, r record) error {
	if r.payload() > copyStep {
		if err := s.stillValid(t); err != nil {
			return err
		}
	}
	return t.verify(r)
}
