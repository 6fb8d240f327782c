package lfhash

import (
	"errors"
	"fmt"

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
		to, err := w.build(l, order{shape: h, cutoff: e.cutoff, need: need, frugal: f != fitRoomy})
		if err != nil {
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
