package lfhash

import "github.com/lfhash/store/shm"

// getAccess enters the shard's current table [59-63]. Whatever it returns, releaseAccess follows.
func (w *seat) getAccess(shard shardNum) (*lease, error) {
	s := w.store
	for {
		cur := s.currInd.Load(shard)
		w.busy.Store(busyIndex, uint64(cur.index()))
		// [63] If the table is still current, whoever retires it will see our busy word.
		if s.currInd.Load(shard) == cur {
			w.shard, w.cur = shard, cur
			break
		}
		w.litter = true
	}
	shm.Mark("access", uint64(w.cur))
	l := &w.leases[shard]
	if l.cur != w.cur || !l.pinned {
		return l, w.enter(l)
	}
	return l, nil
}

// releaseAccess leaves the table [67-72]. If it has been retired, the last one out frees it.
//
// The load of currInd may overtake the store to busy. Then we and the retirer can each leave the
// table to the other, and the next collection by anyone frees it.
func (w *seat) releaseAccess() {
	shm.Mark("release", uint64(w.cur))
	w.busy.Release(busyIndex, 0)
	if w.litter || w.store.currInd.Load(w.shard) != w.cur {
		_ = w.collect(keepWarm) // our operation is done; the next collection tries again
	}
}

// inShard runs fn with access to the shard's current table.
func (w *seat) inShard(shard shardNum, fn func(l *lease) error) error {
	l, err := w.getAccess(shard)
	if err == nil {
		err = fn(l)
	}
	w.releaseAccess()
	return err
}

// holdNext takes access to the successor of l's table [94-101], until letGo. It fails to, with no
// error, if the migration is over.
func (w *seat) holdNext(l *lease) (i index, held bool, err error) {
	s := w.store
	next := uint64(s.next.Load(l.index()))
	if !s.validIndex(next) {
		return 0, false, l.corruptf("it is being migrated, but next names no index")
	}
	w.busy.Store(busyOther, next)
	// [101] While our table is current, its successor cannot be claimed.
	if s.replaced(&l.table) {
		w.letGo()
		return 0, false, nil
	}
	return index(next), true, nil
}

// letGo gives up the index that holdNext or claim took.
func (w *seat) letGo() {
	shm.Mark("letGo", 0)
	w.busy.Release(busyOther, 0)
}

// replaced reports whether t has ceased to be current.
func (s *Store) replaced(t *table) bool { return s.currInd.Load(t.shard) != t.cur }

// claim makes this seat the owner of index i [78], until letGo, unless the index is in use.
// A table that was left there is gone afterwards [70].
func (w *seat) claim(i index, shard shardNum) bool {
	s := w.store
	s.raiseTop(i)
	// 1. If prot is the same in step 5, nobody has claimed i in between.
	prot := s.prot.Load(i)
	// 2. Its last claimer may not have published it yet.
	if s.held(i) {
		return false
	}
	// 3. It may have published it, and left.
	if s.published(i, prot.shard()&(s.shardCount()-1)) {
		return false
	}
	// 4. A seat may have entered it after step 2, before it was retired.
	if s.held(i) {
		return false
	}
	// 5. busy comes first, so that the next claimer's step 2 sees it.
	w.busy.Store(busyOther, uint64(i))
	if !s.prot.CAS(i, prot, prot.claimedFor(shard)) {
		w.letGo()
		w.litter = true
		return false
	}
	shm.Mark("claimed", uint64(i))
	s.deAlloc(i)
	return true
}

// deAlloc ends the table of index i, which the caller owns [70, 71]. Its pages stay, warm for the
// next table, until collect finds them surplus.
func (s *Store) deAlloc(i index) {
	if h := s.H.Load(i); h != 0 {
		s.H.Store(i, 0)
		shm.Mark("deAlloc", uint64(i))
	}
}

// held reports whether some seat names i in a busy word.
func (s *Store) held(i index) bool {
	for p := range s.seated() {
		words := s.seatWords(p)
		if words.Load(busyOther) == uint64(i) || words.Load(busyIndex) == uint64(i) {
			return true
		}
	}
	return false
}

// published reports whether i may be the shard's current table or its successor.
func (s *Store) published(i index, shard shardNum) bool {
	cur := s.currInd.Load(shard)
	if !s.validIndex(uint64(cur.index())) {
		return false // damage, which the shard's own operations report
	}
	// If currInd has moved, next was read from an index that may have been reused.
	return cur.index() == i || s.next.Load(cur.index()) == link(i) || s.currInd.Load(shard) != cur
}
