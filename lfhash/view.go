package lfhash

import (
	"math/bits"
	"sync/atomic"

	"github.com/lfhash/store/heap"
	"github.com/lfhash/store/shm"
)

// view is a handle's mapping of the slab of one index. When the index moves to another class or
// outgrows the mapping, a new view replaces it; whoever still uses the former one keeps it mapped.
type view struct {
	mem     shm.Region
	class   heap.Class
	mapping *shm.Mapping
}

func (v *view) shows(h shape) bool {
	return v != nil && v.class == h.class() && v.mem.Len() >= h.words()
}

// wholeSlabPages is the largest slab that is mapped whole. Of a larger one, a process under
// ulimit -v can afford only about what the table uses.
const wholeSlabPages heap.Pages = 1024

func mappedPages(h shape) heap.Pages {
	step := max(wholeSlabPages, heap.Pages(1)<<bits.Len32(uint32(h.pages()))/4)
	return min(heap.Pages(roundUp(uint64(h.pages()), uint64(step))), h.class().Capacity())
}

// viewOf returns a view that shows a table of shape h at index i, and whether it is new.
func (s *Store) viewOf(i index, h shape) (v *view, fresh bool, err error) {
	former := s.views[i].Load()
	if former.shows(h) {
		return former, false, nil
	}
	m, err := s.file.Map(s.heap.Offset(i, h.class()), mappedPages(h).Bytes())
	if err != nil {
		return nil, false, err
	}
	v = &view{mem: m.Region, class: h.class(), mapping: m}
	if s.views[i].CompareAndSwap(former, v) {
		former.retire()
	} else {
		v.retire() // another goroutine was faster, but this view is good while it is in use
	}
	return v, true, nil
}

func (v *view) retire() {
	if v != nil {
		v.mapping.Retire()
	}
}

// openTable points t at the table that cur names. Unless a seat holds the table, an error may
// only mean that it has been replaced.
func (s *Store) openTable(t *table, shard shardNum, cur current) (err error) {
	*t = table{shard: shard, cur: cur}
	i := cur.index()
	if !s.validIndex(uint64(i)) {
		return t.corruptf("there is no such index")
	}
	if t.shape = s.H.Load(i); !t.shape.plausible() {
		return t.corruptf("H names no table")
	}
	if t.view, _, err = s.viewOf(i, t.shape); err != nil {
		return err
	}
	t.mem = t.view.mem.Slice(0, t.shape.words())
	if current(s.fronts[shard].cur.Load()) == cur {
		return nil // checked before
	}
	return t.checkHeader(s.header)
}

// front is what a handle remembers of a shard's table, so that a read need not open it again. A
// reader may use view, sight and words if it finds cur equal to currInd before, and currInd unchanged after.
type front struct {
	currInd shm.Word
	cur     atomic.Uint64
	sight   atomic.Uint64
	view    atomic.Pointer[view] // never nil
	words   atomic.Uint32
	latch   shm.Latch
}

// noView has no words, so a lookup in it decides nothing.
var noView = new(view)

// remember makes t, which openTable has checked, the front of its shard.
func (s *Store) remember(t *table) {
	f := &s.fronts[t.shard]
	if s.verifyReads || current(f.cur.Load()) == t.cur || !f.latch.TryLock() {
		return
	}
	defer f.latch.Unlock()
	if !s.replaced(t) { // or we might overwrite a later table that readers are using
		f.cur.Store(0)
		f.view.Store(t.view)
		f.sight.Store(uint64(t.shape.sight()))
		f.words.Store(uint32(t.mem.Len()))
		f.cur.Store(uint64(t.cur))
	}
}
