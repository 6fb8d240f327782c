package lfhash

import (
	"errors"
	"runtime"

	"github.com/lfhash/store/heap"
	"github.com/lfhash/store/shm"
)

// Compact rebuilds every shard without its deleted, replaced and expired records, and gives all
// the memory back that it can. Others can use the store meanwhile. A store shrinks without it too,
// but more lazily.
func (s *Store) Compact() error { return s.CompactWithProgress(nil) }

// CompactWithProgress is [Store.Compact], and calls p, unless that is nil, after each shard.
func (s *Store) CompactWithProgress(p Progress) error { return s.eachShard((*seat).compact, p) }

// Clear removes every key and gives the memory back. Others can use the store meanwhile. It is
// atomic for each shard, but not for the store: a key that is written during the call may stay.
func (s *Store) Clear() error { return s.eachShard((*seat).clear, nil) }

// eachShard runs fn on each shard, between two sweeps. It borrows a seat for one shard at a time,
// so that the handle's other writers get their turn.
func (s *Store) eachShard(fn func(*seat, shardNum) error, p Progress) error {
	if err := s.withSeat((*seat).sweep); err != nil {
		return s.fail(err)
	}
	for shard := range s.shardCount() {
		if err := s.withSeat(func(w *seat) error { return fn(w, shard) }); err != nil {
			return s.fail(err)
		}
		p.report(shard+1, s.shardCount())
	}
	return s.fail(s.withSeat((*seat).sweep))
}

func (p Progress) report(done, total shardNum) {
	if p != nil {
		p(int(done), int(total))
	}
}

// compact migrates a shard whatever its tallies say, since a kill may have left them wrong.
func (w *seat) compact(shard shardNum) error {
	// A migration under way has an older cut-off for expiry, so it does not count as ours.
	if err := w.inShard(shard, w.finishMigration); err != nil {
		return err
	}
	err := w.inShard(shard, w.rebuild)
	if errors.Is(err, ErrFull) {
		if err = w.recoverSpare(); err == nil {
			err = w.inShard(shard, w.rebuild)
		}
	}
	if err != nil {
		return err
	}
	return w.inShard(shard, w.squeeze) // the first pass keeps the slots of expired records
}

func (w *seat) finishMigration(l *lease) error {
	if w.store.next.Load(l.index()) == 0 {
		return nil
	}
	return w.refresh(l)
}

func (w *seat) rebuild(l *lease) error {
	err := w.newTable(l, extent{}, fitLean)
	if errors.Is(err, ErrFull) {
		if same := w.newTable(l, extent{}, fitSame); !errors.Is(same, errNoFit) {
			return same
		}
	}
	return err
}

// gain returns the pages that a successor of the given fit would save.
func (w *seat) gain(l *lease, f fit, withExpiry bool) (heap.Pages, error) {
	e, err := w.estimate(&l.table, withExpiry)
	if errors.Is(err, errMigrating) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	h, _ := w.store.tuning.plan(l.shape, e, extent{}, f)
	slab := w.store.heap.Marks(l.index()).Reserved
	return slab - min(h.pages(), slab), nil
}

// squeeze migrates l's table to a lean one, if that saves enough to be worth a copy.
func (w *seat) squeeze(l *lease) error {
	if w.store.next.Load(l.index()) != 0 {
		return w.refresh(l)
	}
	gain, err := w.gain(l, fitLean, true)
	if err != nil || gain <= l.shape.pages()/32 {
		return err
	}
	shm.Mark("squeeze", uint64(l.shard))
	if err := w.newTable(l, extent{}, fitLean); !errors.Is(err, ErrFull) {
		return err
	}
	return nil
}

// minShrinkPages keeps a small table from shrinking and growing with every few writes.
const minShrinkPages = 8

// shrink migrates l's table if deletes have left it mostly dead. The write that called it is done,
// so an error is left for the next operation to meet.
func (w *seat) shrink(l *lease) {
	pages := w.store.heap.Marks(l.index()).Reserved
	if pages <= minShrinkPages {
		return
	}
	if gain, _ := w.gain(l, fitShrunk, false); gain >= max(pages*2/5, minShrinkPages) {
		shm.Mark("shrink", uint64(l.shard))
		_ = w.newTable(l, extent{}, fitShrunk)
	}
}

// clear replaces the shard's table with an empty one. Only the caller's own CAS on currInd does
// that, so if the caller dies, nobody finishes the job and erases later writes. Writers that are
// still in the former table had started before, and count as having come before.
func (w *seat) clear(shard shardNum) error {
	s := w.store
	for done := false; !done; {
		err := w.inShard(shard, func(l *lease) error {
			to, err := w.build(l, order{shape: s.tuning.emptyShape(), frugal: true})
			if err != nil {
				return err
			}
			s.settle(&to, extent{})
			if done = s.currInd.CAS(shard, l.cur, to.cur); done {
				shm.Mark("cleared", uint64(l.cur))
				to.mem.Release(tableComplete, 1)
			} else {
				s.deAlloc(to.index())
			}
			runtime.KeepAlive(to.view)
			w.letGo()
			return nil
		})
		if err != nil {
			return err
		}
	}
	return w.inShard(shard, w.squeeze) // in a full store, the empty table may sit in the spare
}
