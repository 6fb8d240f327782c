package lfhash

import (
	"errors"

	"github.com/lfhash/store/heap"
	"github.com/lfhash/store/shm"
)

// order asks for a blank table.
type order struct {
	shape  shape // as yet of no class
	cutoff instant
	need   extent
	// frugal asks for no page more than the table needs, and lets a table that does not grow take the
	// spare when nothing else is left.
	frugal bool
}

// build claims an index and makes a blank table there, to follow l's table [78-83]. Unless it fails,
// the seat holds that index until letGo.
func (w *seat) build(l *lease, o order) (table, error) {
	s, c := w.store, w.survey()
	w.litter = true
	pages, own := o.shape.pages(), s.heap.Marks(l.index()).Reserved
	spareSize := max(c.largest, pages)

	// Slabs pass from shard to shard. If each grew only when it had to, they would creep up to the
	// largest table's size for hours, with a system call for each page.
	slab := pages
	if steady := pages <= own+own/8; steady && !o.frugal && snug(c.largest, pages) {
		slab = spareSize
	}

	var to table
	var spare index
	var err error
	if own < spareSize { // else our own slab will be the spare
		if err = s.admitWithSpare(c, pages); err == nil {
			spare, err = w.keepSpare(spareSize)
		}
	}
	if err == nil {
		to, err = w.buildAt(l, o, func(c *census) index { return c.bestFor(slab, spare) }, slab)
	}
	if o.frugal && own >= pages && errors.Is(err, ErrFull) {
		shm.Mark("useSpare", 0)
		if own < spareSize {
			// Pages that we punch may go to another program at once, and the next spare would need
			// them. They stay with the table until recoverSpare moves it out again.
			slab = heap.MaxPages
		}
		to, err = w.buildAt(l, o, (*census).roomiest, slab)
	}
	return to, err
}

// admitWithSpare refuses a new largest table unless the spare can grow with it. Growing the spare in
// vain would take the free space from other writers for a while.
func (s *Store) admitWithSpare(c *census, pages heap.Pages) error {
	if pages <= c.largest {
		return nil
	}
	lacking := 2 * pages
	for _, slab := range c.free {
		lacking -= min(slab.marks.Reserved, lacking)
	}
	if lacking == 0 || pages > heap.MaxPages {
		return nil
	}
	return s.heap.Admit(lacking)
}

// buildAt builds at the index that pick chooses, in a slab of about the given size.
func (w *seat) buildAt(l *lease, o order, pick func(*census) index, slab heap.Pages) (table, error) {
	i, err := w.claimOne(l.shard, pick)
	if err != nil {
		return table{}, err
	}
	to := table{shard: l.shard, cur: l.cur.successor(i), shape: o.shape}
	before := w.store.heap.Marks(i)
	if err = w.resize(i, o, slab); err == nil {
		err = w.store.allocate(&to, before, o.cutoff, o.need)
	}
	if err != nil {
		w.letGo()
	}
	return to, err
}

// resize brings the slab of index i near the given size. The pages that the table itself lacks are
// left to allocate, once they are admitted.
func (w *seat) resize(i index, o order, slab heap.Pages) error {
	s := w.store
	pages, reserved := o.shape.pages(), s.heap.Marks(i).Reserved
	switch {
	case reserved > slab && (o.frugal || !snug(reserved, pages)):
		w.resized = true
		return s.heap.DeAlloc(i, slab)
	case o.frugal:
		w.resized = w.resized || reserved < pages
	case reserved < slab:
		w.resized = true
		err := s.heap.Admit(slab - reserved + s.headroom(&w.census))
		if err == nil && slab > pages {
			_, err = s.heap.Allocate(i, slab)
		}
		if s.heap.Marks(i).Reserved < pages {
			return err
		}
	}
	return nil
}

// headroom is what must stay available for a table to be roomy. Were all space given to room,
// writers would have nothing but the one spare to migrate with, and could not do so side by side.
func (s *Store) headroom(c *census) heap.Pages {
	return heap.Pages(min(c.total/4+uint64(min(s.shards, 4)-1)*uint64(c.largest), uint64(heap.MaxPages)))
}

// snug reports whether a slab is close enough in size to a table to be used as it is. Tables of
// one store differ by chance, and trimming for that would mean system calls in steady state.
func snug(reserved, pages heap.Pages) bool { return reserved <= pages+pages/8+4 }

// allocate gives t's index, which the caller owns, its pages and a blank table [82, 83].
// before are its marks when it was claimed.
func (s *Store) allocate(t *table, before heap.Marks, cutoff instant, need extent) error {
	i, pages := t.index(), t.shape.pages()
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
