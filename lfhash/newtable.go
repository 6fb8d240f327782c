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
	s, c := w.store, w.survey()
	w.litter = true
	planned, own := to.shape, s.heap.Marks(l.index()).Reserved
	pages, headroom := planned.pages(), s.headroom(c)
	// Slabs pass from shard to shard. If each grew only when it had to, they would creep up to the
	// largest table's size for hours, with a system call for each page.
	slab := pages
	if steady := pages <= own+own/8; steady && !frugal && snug(c.largest, pages) {
		slab = max(pages, c.largest)
	}
	place := func(pick func(*census) index, mayTrim bool) error {
		i, err := w.claimOne(l.shard, pick)
		if err != nil {
			return err
		}
		to.cur, to.shape = l.cur.successor(i), planned
		switch reserved := s.heap.Marks(i).Reserved; {
		case reserved < slab && !frugal:
			w.resized = true
			if err = s.heap.Admit(slab - reserved + headroom); err == nil && slab > pages {
				_, err = s.heap.Allocate(i, slab)
			} else if reserved >= pages {
				err = nil
			}
		case reserved < pages:
			w.resized = true
		case reserved > pages && mayTrim && (frugal || !snug(reserved, pages)):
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
	want := max(c.largest, pages)
	if own < want { // else our own slab will be the spare
		spare, err = w.keepSpare(want)
	}
	if err == nil {
		err = place(func(c *census) index { return c.bestFor(slab, spare) }, true)
	}
	if frugal && own >= pages && errors.Is(err, ErrFull) {
		// Pages that we punch may go to another program at once. If the next spare would need them,
		// they stay with the table, until recoverSpare moves it out again.
		shm.Mark("useSpare", 0)
		err = place((*census).roomiest, own >= want)
	}
	return err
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

// maxGreedyWords keeps a doubled need within its packed field, and within reason.
const maxGreedyWords = 4 * MaxValueSize / shm.WordSize

// appetite is how much room one write asks for. Two writers of large values could take each
// other's room for ever, so each doubles what it asks for when it has lost room that was there.
type appetite struct {
	asked     extent
	doublings uint8
}

func (a *appetite) next(l *lease, need extent) extent {
	if a.asked.words > 0 && l.extentAt(tableNeed).extent().words >= a.asked.words {
		a.doublings = min(a.doublings+1, maxDoublings)
	}
	a.asked = extent{need.slots << a.doublings, min(need.words<<a.doublings, max(need.words, maxGreedyWords))}
	return a.asked
}

// makeRoom replaces l's table, which has no room for need, and releases access.
func (w *seat) makeRoom(l *lease, need extent, a *appetite) error {
	need.slots = 1 // the key may be gone from the successor
	ask := a.next(l, need)
	// A large successor takes long to build, and writers of small records would replace the table
	// first, every time. So whoever builds one includes what the most demanding writer wants.
	wanted := min(l.mem.Load(tableWanted), maxGreedyWords)
	if ask.words > max(wanted, maxLeaseWords) {
		l.mem.Store(tableWanted, ask.words)
	}
	err := w.newTable(l, ask.most(extent{words: wanted}), fitRoomy)
	if errors.Is(err, ErrFull) && max(wanted, ask.words) > maxLeaseWords {
		l.mem.Store(tableWanted, 0)
		if wanted > ask.words {
			err = w.newTable(l, ask, fitRoomy)
		}
	}
	if errors.Is(err, ErrFull) && ask != need {
		err = w.newTable(l, ask, fitLean)
	}
	shard, full := l.shard, l.cur
	w.releaseAccess()
	if errors.Is(err, ErrFull) {
		return w.makeRoomWhenFull(shard, full, need)
	}
	return err
}
