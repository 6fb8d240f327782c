package lfhash

import (
	"errors"
	"math/bits"

	"github.com/lfhash/store/shm"
)

// errNoRoom tells a writer that the table cannot take its record. Callers never see it.
var errNoRoom = errors.New("table has no room")

// lease is a seat's table in one shard, and the room that it has reserved there. It lives in the
// process: when that dies, the room is lost until the table is migrated, and nothing else.
type lease struct {
	table
	at, end uint32 // words of the arena
	slots   uint32 // nulls that may be filled
	// run is how many records to reserve room for next time. It doubles while the seat keeps
	// writing, so that a process that writes once wastes nothing.
	run uint32
}

const (
	maxRun        = 512
	maxLeaseWords = 2048
	// leaseShare keeps one lease to this fraction of a table's room.
	leaseShare = 16
)

// enter starts an empty lease on the table that getAccess found.
func (w *seat) enter(l *lease) error {
	*l = lease{run: max(l.run/8, 1)}
	if err := w.store.openTable(&l.table, w.shard, w.cur); err != nil {
		return err
	}
	w.tally(w.shard).start(w.cur)
	l.pinned = true
	w.store.remember(&l.table)
	return nil
}

func (l *lease) left() extent { return extent{uint64(l.slots), uint64(l.end - l.at)} }

// renew makes the lease cover need. Unlike the paper's occ++ [41], the count comes before the CAS
// that fills a slot: a crash between the two then wastes a slot instead of overfilling the table.
func (w *seat) renew(l *lease, need extent) error {
	moved, room, err := l.limits()
	if err != nil {
		return err
	}
	run := uint64(l.run)
	wish := extent{run, min(need.words*run, maxLeaseWords)}.least(extent{room.slots / leaseShare, room.words / leaseShare})
	l.run = min(2*l.run, maxRun)
	for {
		word := l.extentAt(tableReserved)
		reserved := word.extent()
		if !room.covers(reserved) {
			return l.corruptf("more is reserved than it has room for")
		}
		start := l.shape.arena() + moved.words + reserved.words
		adjoins := start == uint64(l.end)

		var least, take extent
		lack := need.minus(l.left())
		if lack.slots > 0 {
			least.slots, take.slots = lack.slots, wish.slots
		}
		if lack.words > 0 {
			least.words, take.words = need.words, wish.words
			if adjoins {
				least.words = lack.words
			}
		}
		free := room.minus(reserved)
		if word.flagged() || !free.covers(least) {
			return errNoRoom
		}
		take = take.most(least).least(free)
		if !l.mem.CAS(tableReserved, uint64(word), uint64(reserved.plus(take).pack())) {
			continue
		}

		l.slots += uint32(take.slots)
		if take.words > 0 {
			if !adjoins {
				w.forfeit(l)
				l.at = uint32(start)
			}
			l.end = uint32(start + take.words)
		}
		return nil
	}
}

// forfeit gives up the rest of the lease's arena, so that the successor is not sized for it.
func (w *seat) forfeit(l *lease) {
	if rest := uint64(l.end - l.at); rest > 0 {
		l.at = l.end
		t := w.tally(l.shard)
		t.add(tallyUsed, rest)
		t.add(tallyDead, rest)
	}
}

// account follows a CAS that used that much of the lease, nothing for a deletion, and left a record
// of the given words dead [25, 41]. It reports whether to see if the table is mostly dead. That sums
// up other processors' tallies, so it is asked for only once in about 1/128 of the table.
func (w *seat) account(l *lease, used extent, dead uint64) bool {
	l.at += uint32(used.words)
	l.slots -= uint32(used.slots)
	t := w.tally(l.shard)
	if used.words == 0 {
		t.add(tallySlots, oneDeleted)
	} else {
		t.add(tallyUsed, used.words)
	}
	if used.slots > 0 {
		t.add(tallySlots, oneFilled)
		return false
	}
	before := t.words.Load(tallyDead)
	t.words.Release(tallyDead, before+dead)
	return dead > used.words && (before^(before+dead))>>bits.Len64(l.shape.words()>>8) != 0
}

// tally counts what the owners of one seat have done to one table. Only the owner stores to it,
// always after the deed: a crash leaves it too low, never too high.
type tally struct{ words shm.Region }

// Words of a tally.
const (
	tallyCurrent = 0 // the table that the counts belong to
	tallySlots   = 1 // slots filled:32 | slots deleted:32
	tallyUsed    = 2 // words of arena written or forfeited
	tallyDead    = 3 // those to which no slot will point again
	tallyWords   = 4

	oneFilled  = 1 << 32
	oneDeleted = 1
)

func (c *control) talliesOf(p seatNum) shm.Region {
	return c.words.Slice(c.layout.tallies+uint64(p)*c.layout.tallyRow, c.layout.tallyRow)
}

func tallyIn(row shm.Region, shard shardNum) tally {
	return tally{row.Slice(uint64(shard)*tallyWords, tallyWords)}
}

func (w *seat) tally(shard shardNum) tally { return tallyIn(w.tallies, shard) }

func (t tally) table() current { return current(t.words.Load(tallyCurrent)) }

// start turns the tally to table cur, unless an earlier owner of the seat has.
func (t tally) start(cur current) {
	if t.table() != cur {
		t.words.Release(tallySlots, 0)
		t.words.Release(tallyUsed, 0)
		t.words.Release(tallyDead, 0)
		t.words.Release(tallyCurrent, uint64(cur))
	}
}

func (t tally) add(word, n uint64) { t.words.Release(word, t.words.Load(word)+n) }

// counts are a table's totals. On a quiet table where no writer was killed, they are exact.
type counts struct {
	moved, room extent
	// added and dead are the sums of the tallies: lower bounds.
	added, dead extent
}

func (c counts) live() extent { return c.moved.plus(c.added).minus(c.dead) }

// count sums up table t. The result holds only if t is still current afterwards.
func (s *Store) count(t *table) (c counts, err error) {
	if c.moved, c.room, err = t.limits(); err != nil {
		return c, err
	}
	for p := range s.seated() {
		if tally := tallyIn(s.talliesOf(p), t.shard); tally.table() == t.cur {
			slots := tally.words.Load(tallySlots)
			c.dead = c.dead.plus(extent{uint64(uint32(slots)), tally.words.Load(tallyDead)})
			c.added = c.added.plus(extent{slots >> 32, tally.words.Load(tallyUsed)})
		}
	}
	return c, nil
}
