package lfhash

import (
	"errors"

	"github.com/lfhash/store/heap"
	"github.com/lfhash/store/shm"
)

// collector is what a seat remembers between collections.
type collector struct {
	census census
	// resized is set when the seat has reserved or punched pages since its last collection.
	resized bool
	// pinned is the claim of a table that the last pinnedFor collections have all found held.
	pinned    pinnedTable
	pinnedFor uint64
}

type pinnedTable struct {
	index index
	prot  protection
}

func newCollector(indices index) collector {
	words := indices/64 + 1
	return collector{census: census{
		current: make(indexSet, words), taken: make(indexSet, words), free: make([]freeSlab, 0, 32),
	}}
}

// thrift says what a collection leaves of the free slabs' pages.
type thrift bool

const (
	// keepWarm leaves a few slabs besides the spare, so that steady churn needs no system call.
	keepWarm thrift = false
	// keepSpareOnly leaves the spare, cut to size.
	keepSpareOnly thrift = true
)

const (
	// A few slabs stay warm whatever their size. More do if they fit the tables as they are now: with
	// more writers than processors, each one that is preempted keeps a retired table for a while.
	anyWarmSlabs = 4
	maxWarmSlabs = 16
	// minWarmPages may be kept warm however small the store is.
	minWarmPages = 64
)

// collect frees every table that is garbage, and punches the pages that are not worth keeping.
// Garbage is derived from currInd, next and busy, so it finds what any crash has left.
func (w *seat) collect(mode thrift) error {
	s := w.store
	c := w.survey()
	if w.suspectsDeath(c) {
		if err := w.reap(); err != nil {
			return err
		}
		c = w.survey()
	}
	w.litter, w.resized = false, false
	if c.damage != nil {
		return c.damage
	}

	budget := s.warmBudget(c)
	for rank, slab := range c.free {
		keep := slab.marks.Reserved
		oversize := !snug(keep, c.largest) || mode == keepSpareOnly
		switch {
		case rank == 0 && oversize:
			keep = min(keep, c.largest)
		case rank == 0:
		case oversize || rank > maxWarmSlabs || rank > anyWarmSlabs && !snug(c.largest, keep) || uint64(keep) > budget:
			keep = 0
		default:
			budget -= uint64(keep)
		}
		if (slab.table || slab.marks.Allocated > keep) && w.claim(slab.index, 0) {
			err := s.heap.DeAlloc(slab.index, keep)
			w.letGo()
			if err != nil {
				return err
			}
		}
	}
	if c.coming < c.largest && c.spare() < c.largest {
		return w.restoreSpare()
	}
	return nil
}

// warmBudget returns the pages that may stay warm besides the spare: a tenth of the store, or with
// few shards one table and a half. A single shard needs none, as it takes turns with the spare.
func (s *Store) warmBudget(c *census) uint64 {
	if s.shards == 1 {
		return minWarmPages
	}
	return max(c.total*3/uint64(2*min(s.shards, 15)), minWarmPages)
}

// suspectsDeath reports whether to look for dead seats. That takes system calls, so in steady state
// it waits until one table has stayed held for a while, and then asks ever more rarely.
func (w *seat) suspectsDeath(c *census) bool {
	if c.pinned == 0 {
		return false
	}
	if p := (pinnedTable{c.pinned, w.store.prot.Load(c.pinned)}); p != w.pinned {
		w.pinned, w.pinnedFor = p, 0
	}
	w.pinnedFor++
	n := w.pinnedFor
	return w.resized || n >= 16 && n&(n-1) == 0 || n%1024 == 0
}

// keepSpare makes sure that a free slab has the given pages, and returns its index. Without one, a
// store that has filled its filesystem could never migrate, and so never free its dead records.
// It uses the seat's latest census, and leaves a current one. A refusal takes nothing away.
func (w *seat) keepSpare(pages heap.Pages) (index, error) {
	if c := &w.census; c.spare() >= pages {
		return c.roomiest(), nil
	}
	i, err := w.claimOne(0, func(c *census) index {
		if len(c.free) > 0 && c.free[0].marks.Holds(pages) || c.cold == 0 {
			return c.roomiest()
		}
		return c.cold
	})
	if err != nil {
		return 0, err
	}
	w.resized = true
	_, err = w.store.heap.Allocate(i, pages)
	w.letGo()
	w.survey()
	return i, err
}

// restoreSpare brings the spare back to size after a migration has used it up. It is no error if
// the space is gone: recoverSpare will see to that.
func (w *seat) restoreSpare() error {
	shm.Mark("restoreSpare", 0)
	_, err := w.keepSpare(w.survey().largest)
	w.resized = false
	if errors.Is(err, ErrFull) {
		return nil
	}
	return err
}

// sweep frees all that can be freed without migrating: what the dead hold, the warm slabs, and
// stray pages.
func (w *seat) sweep() error {
	if err := w.reap(); err != nil {
		return err
	}
	s, c := w.store, w.survey()
	if c.damage != nil {
		return c.damage
	}
	for i := s.top(); i > 0; i-- {
		if !c.current.has(i) && !c.taken.has(i) && w.claim(i, 0) {
			err := s.heap.Scrub(i)
			w.letGo()
			if err != nil {
				return err
			}
		}
	}
	return w.collect(keepSpareOnly)
}
