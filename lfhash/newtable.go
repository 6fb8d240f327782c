package lfhash

import (
	"errors"
	"fmt"

	"github.com/lfhash/store/heap"
	"github.com/lfhash/store/shm"
)

// errNoFit tells the caller of fitSame that the contents need more pages. Callers never see it.
var errNoFit = fmt.Errorf("%w: the table cannot be rebuilt in its own size", ErrFull)

// newTable gives l's table a successor with room for need, and migrates to it [77-84]. Without
// an error, the table has been replaced. With ErrFull, it serves as before: space comes before
// sealing and tagging.
func (w *seat) newTable(l *lease, need extent, f fit) error {
	s := w.store
	for s.next.Load(l.index()) == 0 && !s.replaced(&l.table) { // [77]
		e, err := w.estimate(&l.table, true)
		if errors.Is(err, errMigrating) {
			break
		}
		if err != nil {
			return err
		}
		h, ok := s.tuning.plan(l.shape, e, need, f)
		if !ok {
			return errNoFit
		}
		to := table{shard: l.shard, shape: h}
		if err := w.build(l, &to, e.cutoff, need, f != fitRoomy); err != nil {
			return err
		}
		if l.seal(e, to.shape.capacity().minus(need)) && s.next.CAS(l.index(), 0, link(to.index())) { // [84]
			shm.Mark("published", uint64(to.index()))
			if w.alone(l.index()) {
				l.mem.Store(tableQuiet, uint64(to.cur))
			}
		} else {
			shm.Mark("lostNewTable", 0)
			s.deAlloc(to.index())
		}
		w.letGo()
	}
	return w.refresh(l)
}

// seal stops reservations, unless those made since the estimate might not fit in capacity.
func (l *lease) seal(e estimate, capacity extent) bool {
	for {
		word := l.extentAt(tableReserved)
		if !capacity.covers(e.atMost.plus(word.extent().minus(e.reserved.extent()))) {
			return false
		}
		if word.flagged() || l.mem.CAS(tableReserved, uint64(word), uint64(word|extentFlag)) {
			return true
		}
	}
}

// alone reports whether no other seat is in table i. Once next[i] is set, that means that its
// slots will never change again: whoever enters later sees next before it touches one.
func (w *seat) alone(i index) bool {
	for p := range w.store.seated() {
		if p != w.number && w.store.seatWords(p).Load(busyIndex) == uint64(i) {
			return false
		}
	}
	return true
}

// build claims an index and makes a blank table of to.shape there, to follow l's table [78-83].
// Unless it fails, the seat holds that index until letGo.
//
// It leaves the spare alone, and first enlarges it if the new table is the largest. With
// frugal, a table that does not grow may take the spare when nothing else is left.
func (w *seat) build(l *lease, to *table, cutoff instant, need extent, frugal bool) error {
	s := w.store
	w.litter = true
	planned, own := to.shape, s.heap.Marks(l.index()).Reserved
	pages := planned.pages()
	place := func(pick func(*census) index) error {
		i, err := w.claimOne(l.shard, pick)
		if err != nil {
			return err
		}
		to.cur, to.shape = l.cur.successor(i), planned
		switch reserved := s.heap.Marks(i).Reserved; {
		case reserved < pages:
			w.resized = true
		case reserved > pages && (frugal || !snug(reserved, pages)):
			w.resized = true
			err = s.heap.DeAlloc(i, pages)
		}
		if err == nil {
			err = s.allocate(to, cutoff, need)
		}
		if err != nil {
			w.letGo()
		}
		return err
	}

	var spare index
	var err error
	if want := max(w.survey().largest, pages); own < want { // else our own slab will be the spare
		spare, err = w.keepSpare(want)
	}
	if err == nil {
		err = place(func(c *census) index { return c.bestFor(pages, spare) })
	}
	if frugal && own >= pages && errors.Is(err, ErrFull) {
		shm.Mark("useSpare", 0)
		err = place((*census).roomiest)
	}
	return err
}

// snug reports whether a slab is close enough in size to a table to be used as it is. Tables of
// one store differ by chance, and trimming for that would mean system calls in steady state.
func snug(reserved, pages heap.Pages) bool { return reserved <= pages+pages/8+4 }

// allocate gives t's index, which the caller owns, its pages and a blank table [82, 83].
func (s *Store) allocate(t *table, cutoff instant, need extent) error {
	i, pages := t.index(), t.shape.pages()
	before := s.heap.Marks(i)
	class, err := s.heap.Allocate(i, pages)
	if err != nil {
		return err
	}
	t.shape = t.shape.in(class)
	var fresh bool
	if t.view, fresh, err = s.viewOf(i, t.shape); err != nil {
		return err
	}
	warm := min(before.Reserved, pages)
	if fresh || before.Class != class {
		warm = 0
	}
	if warm < pages {
		t.view.mapping.Populate(warm.Bytes(), (pages - warm).Bytes())
	}
	t.mem = t.view.mem.Slice(0, t.shape.words())
	t.format(s.header, cutoff, need)
	s.H.Release(i, t.shape)
	s.next.Release(i, 0)
	return nil
}

// maxDoublings bounds how far a writer that keeps losing raises its need.
const maxDoublings = 8

// makeRoom replaces l's table, which has no room for need, and releases access. lost counts the
// tables that this write has found full before: two writers of large values could take each
// other's room for ever, so each doubles what it asks for, as space allows.
func (w *seat) makeRoom(l *lease, need extent, lost int) error {
	need.slots = 1 // the key may be gone from the successor
	doublings := min(lost, maxDoublings)
	greedy := extent{need.slots << doublings, min(need.words<<doublings, max(need.words, maxGreedyWords))}
	err := w.newTable(l, greedy, fitRoomy)
	if errors.Is(err, ErrFull) && lost > 0 {
		err = w.newTable(l, greedy, fitLean)
	}
	shard, full := l.shard, l.cur
	w.releaseAccess()
	if errors.Is(err, ErrFull) {
		return w.makeRoomWhenFull(shard, full, need)
	}
	return err
}

// maxGreedyWords keeps a doubled need within its packed field, and within reason.
const maxGreedyWords = 4 * MaxValueSize / shm.WordSize
