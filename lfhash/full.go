package lfhash

import (
	"errors"
	"runtime"

	"github.com/lfhash/store/heap"
	"github.com/lfhash/store/shm"
)

// spareTries is how often a write goes back for the spare while another process has it. It does not
// wait for it: that process may be stopped.
const spareTries = 8

// makeRoomWhenFull replaces table full of the shard, for which a roomy successor was refused. The
// seat is in no table, so that it pins nothing that it might free.
func (w *seat) makeRoomWhenFull(shard shardNum, full current, need extent) error {
	shm.Mark("full", uint64(shard))
	var pages heap.Pages
	try := func(f fit) error {
		return w.inShard(shard, func(l *lease) error {
			if l.cur != full {
				return nil // somebody has done it
			}
			pages = l.shape.pages()
			return w.newTable(l, need, f)
		})
	}
	err := try(fitLean)
	for tries, rounds := 0, shardNum(0); errors.Is(err, ErrFull) && tries < spareTries; rounds++ {
		// The successor, and as much again if it makes the spare grow.
		freed, failure := w.reclaim(shard, 2*(pages.Bytes()+int64(need.words)*shm.WordSize))
		if failure != nil {
			return failure
		}
		if err = try(fitLean); !errors.Is(err, ErrFull) || freed && rounds < w.store.shardCount() {
			continue
		}
		same := try(fitSame)
		if !errors.Is(same, errNoFit) {
			err = same
		} else if w.survey().pinned == 0 {
			break // there is no space, and none is about to come free
		}
		tries++
		runtime.Gosched()
	}
	return err
}

// reclaim tries to free the given bytes, starting with the shards after needy, and reports whether
// it freed any.
func (w *seat) reclaim(needy shardNum, want int64) (bool, error) {
	s := w.store
	_, before := s.heap.Usage()
	freed := func() int64 {
		_, after := s.heap.Usage()
		return before - after
	}
	err := w.sweep()
	if err == nil {
		err = w.recoverSpare()
	}
	enough := freed() >= want
	for n := shardNum(1); n < s.shardCount() && err == nil && !enough; n++ {
		shard := (needy + n) % s.shardCount()
		was := s.currInd.Load(shard)
		if err = w.inShard(shard, w.squeeze); err != nil || s.currInd.Load(shard) == was {
			continue
		}
		if err = w.recoverSpare(); err == nil {
			err = w.collect(keepSpareOnly)
		}
		enough = freed() >= want
	}
	return freed() > 0, err
}

// recoverSpare brings the spare back to size without new pages, by moving tables out of slabs that
// are too large for them. Each move frees a larger slab than it takes.
func (w *seat) recoverSpare() error {
	s := w.store
	for range s.shardCount() {
		c := w.survey()
		free := c.spare()
		best, most := shardNum(0), free
		for shard := shardNum(0); shard < s.shardCount() && free < c.largest; shard++ {
			if i := s.currInd.Load(shard).index(); s.validIndex(uint64(i)) && s.H.Load(i).pages() <= free {
				if slab := s.heap.Marks(i).Reserved; slab > most {
					best, most = shard, slab
				}
			}
		}
		if most == free {
			break
		}
		shm.Mark("recoverSpare", uint64(best))
		err := w.inShard(best, func(l *lease) error { return w.newTable(l, extent{}, fitSame) })
		if errors.Is(err, ErrFull) {
			break
		}
		if err != nil {
			return err
		}
	}
	return nil
}
