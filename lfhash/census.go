package lfhash

import (
	"slices"

	"github.com/lfhash/store/heap"
)

// indexSet has a bit for each index.
type indexSet []uint64

func (set indexSet) has(i index) bool { return set[i/64]&(1<<(i%64)) != 0 }

// add ignores a number that damage has put out of range.
func (set indexSet) add(i uint64) {
	if i/64 < uint64(len(set)) {
		set[i/64] |= 1 << (i % 64)
	}
}

// freeSlab is an index that seemed to be in no use, but has pages or a retired table.
type freeSlab struct {
	index index
	marks heap.Marks
	table bool
}

// census is a rough picture of all indices. Others work on while it is taken, so it only guides
// choices; claim makes sure.
type census struct {
	current, taken indexSet // taken are also the successors, and what any seat holds

	free []freeSlab // those with most pages first
	cold index      // the lowest free index without pages, or 0

	// largest is the largest table that is current or next, and total the sum of the current ones.
	largest heap.Pages
	total   uint64
	// coming is the largest slab that is taken but not current: one will be free again soon.
	coming heap.Pages
	// pinned is a table that is taken but not current, or 0.
	pinned index
	// damage is set if a shard has lost its table. That table then looks free, and must not be
	// claimed: Salvage can still find it.
	damage error
}

// survey takes a census. It stays valid until the seat's next.
func (w *seat) survey() *census {
	s, c := w.store, &w.census
	clear(c.current)
	clear(c.taken)
	*c = census{current: c.current, taken: c.taken, free: c.free[:0]}
	odd := false
	for shard := range s.shardCount() {
		i := s.currInd.Load(shard).index()
		if !s.validIndex(uint64(i)) || c.current.has(i) {
			odd = true
			continue
		}
		c.current.add(uint64(i))
		pages := s.H.Load(i).pages()
		c.total += uint64(pages)
		odd = odd || pages == 0
		if pages > c.largest {
			c.largest = max(c.largest, s.tablePages(i))
		}
		if next := uint64(s.next.Load(i)); s.validIndex(next) {
			c.taken.add(next)
			c.largest = max(c.largest, s.tablePages(index(next)))
		}
	}
	if odd { // a race, or damage
		c.damage = s.checkRoots()
	}
	for p := range s.seated() {
		words := s.seatWords(p)
		c.taken.add(words.Load(busyOther))
		c.taken.add(words.Load(busyIndex))
	}
	top := s.top()
	for i := index(1); i <= s.heap.Indices && (i <= top || c.cold == 0); i++ {
		if c.current.has(i) {
			continue
		}
		slab := freeSlab{i, s.heap.Marks(i), s.H.Load(i) != 0}
		switch {
		case c.taken.has(i):
			c.coming = max(c.coming, slab.marks.Reserved)
			if c.pinned == 0 {
				c.pinned = i
			}
		case slab.table || slab.marks.Allocated > 0:
			c.free = append(c.free, slab)
		case c.cold == 0:
			c.cold = i
		}
	}
	slices.SortStableFunc(c.free, func(a, b freeSlab) int { return int(b.marks.Reserved) - int(a.marks.Reserved) })
	return c
}

// checkRoots confirms that each shard's currInd names a table of that shard.
func (s *Store) checkRoots() error {
	for shard := range s.shardCount() {
		cur := s.currInd.Load(shard)
		i := cur.index()
		sound := s.validIndex(uint64(i)) && s.H.Load(i).plausible() && s.prot.Load(i).shard() == shard
		if !sound && s.currInd.Load(shard) == cur {
			return corruptf("shard %d: currInd names index %d, which holds no table of that shard", shard, i)
		}
	}
	return nil
}

// tablePages is bounded by the slab's marks, so that a damaged H cannot ask for a huge spare.
func (s *Store) tablePages(i index) heap.Pages {
	return min(s.H.Load(i).pages(), s.heap.Marks(i).Reserved)
}

// bestFor returns the free index, other than spare, at which a table of the given size costs the
// fewest pages reserved or punched. It returns 0 if there is none.
func (c *census) bestFor(pages heap.Pages, spare index) index {
	best, lowest := c.cold, pages
	for _, slab := range c.free {
		var cost heap.Pages
		switch reserved := slab.marks.Reserved; {
		case !slab.marks.Holds(pages):
			cost = pages + reserved
		case reserved < pages:
			cost = pages - reserved
		case !snug(reserved, pages):
			cost = reserved - pages
		}
		if slab.index != spare && (best == 0 || cost <= lowest) {
			best, lowest = slab.index, cost
		}
	}
	if best == 0 {
		return c.roomiest()
	}
	return best
}

// roomiest returns the free index with most pages, or 0 if there is none.
func (c *census) roomiest() index {
	if len(c.free) > 0 {
		return c.free[0].index
	}
	return c.cold
}

// spare returns the pages of that index.
func (c *census) spare() heap.Pages {
	if len(c.free) > 0 {
		return c.free[0].marks.Reserved
	}
	return 0
}

// maxBlankSurveys bounds the surveys that find no free index. There are two indices for each shard
// and each seat, and the caller uses only one of its own, so that takes a race or damage.
const maxBlankSurveys = 1000

// claimOne claims the index that pick chooses, first from the seat's latest census. Each failure
// means that another process has claimed or entered an index.
func (w *seat) claimOne(shard shardNum, pick func(*census) index) (index, error) {
	for c, blank := &w.census, 0; blank < maxBlankSurveys; c = w.survey() {
		if c.damage != nil {
			return 0, c.damage
		}
		if i := pick(c); i == 0 {
			blank++
		} else if w.claim(i, shard) {
			return i, nil
		}
	}
	return 0, corruptf("no index is free")
}
