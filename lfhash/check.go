package lfhash

import (
	"errors"
	"fmt"

	"github.com/lfhash/store/shm"
)

// Check verifies the whole store: every slot, the checksum of every live record, the counters and
// any unfinished migration. It returns nil, or a [*CheckError] with every finding, up to 100 for a
// shard. It works on a read-only handle, and while others write.
func (s *Store) Check() error { return s.CheckWithProgress(nil) }

// CheckWithProgress is [Store.Check], and calls p, unless that is nil, after each shard.
func (s *Store) CheckWithProgress(p Progress) error { return s.fail(s.check(p)) }

// maxFindings bounds the report, and the work, for a shard that is all garbage.
const maxFindings = 100

// findings collects damage.
type findings []string

// note keeps err if it is damage, and returns it if it is anything else.
func (f *findings) note(err error) error {
	if err == nil {
		return nil
	}
	var damage *CheckError
	if errors.As(faultAsDamage(err), &damage) {
		*f = append(*f, damage.Findings...)
		return nil
	}
	return err
}

func (s *Store) check(p Progress) error {
	var all findings
	if err := all.note(s.checkFile()); err != nil {
		return err
	}
	for shard := range s.shardCount() {
		c := shardCheck{store: s}
		if err := c.run(shard); err != nil {
			return err
		}
		all = append(all, c.findings...)
		p.report(shard+1, s.shardCount())
	}
	if s.closed.Load() {
		return ErrClosed // which makes the mapping fault, like damage
	}
	if len(all) > 0 {
		return &CheckError{Findings: all}
	}
	return nil
}

func (s *Store) checkFile() error {
	h, err := readHeader(s.file)
	if errors.Is(err, ErrVersion) || err == nil && h != s.header {
		return corruptf("the file header has changed since the store was opened")
	}
	if err != nil {
		return err
	}
	return shm.Guarded(func() error { return s.checkLength(s.tablesEnd()) })
}

// shardCheck checks a shard chunk by chunk. Each chunk is read from one table and validated alone,
// and after a migration the check goes on at the same fingerprint, so a busy shard cannot starve it.
type shardCheck struct {
	store    *Store
	findings findings

	// before holds the counters of table first, read before any of its slots.
	first  current
	before counts
	// found sums up the slots so far. It means something only while the table is first.
	found slotTotals
}

type slotTotals struct {
	live extent
	dels uint64
}

func (c *shardCheck) run(shard shardNum) error {
	s := c.store
	err := s.readCounters(shard, func(t table) (err error) {
		c.first = t.cur
		c.before, err = s.count(&t)
		return err
	})
	if err != nil {
		return c.findings.note(err)
	}

	// The next slot to check is the home of fingerprint cursor, or slot pos if the table is still cur.
	var cursor, pos uint64
	var cur current
	for cursor < 1<<fingerprintBits && len(c.findings) < maxFindings {
		var part chunkCheck
		err := s.read(shard, func(t table) error {
			part = chunkCheck{store: s, table: t, pos: pos}
			if t.cur != cur {
				part.pos = t.shape.home(fingerprint(cursor))
			}
			return part.run()
		})
		if err != nil {
			return c.findings.note(err)
		}
		cur, pos = part.table.cur, part.pos
		cursor = max(cursor, pos<<fingerprintBits/part.table.shape.size())
		c.findings = append(c.findings, part.findings...)
		c.found = slotTotals{c.found.live.plus(part.found.live), c.found.dels + part.found.dels}
	}
	if len(c.findings) >= maxFindings {
		c.findings = append(c.findings[:maxFindings], fmt.Sprintf("shard %d: too damaged to check further", shard))
		return nil
	}

	// If the table is replaced during one of these, there is nothing left of what they check.
	for _, step := range []func(table) error{c.checkCounters, s.checkIndex, s.checkMigration} {
		if err := s.readOnce(shard, step); !errors.Is(err, errMoved) {
			if err := c.findings.note(err); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkCounters holds the slots between what the tallies said before and the reservations say now.
// This is what finds a page of slots that has been zeroed.
func (c *shardCheck) checkCounters(t table) error {
	if t.cur != c.first || len(c.findings) > 0 {
		return nil
	}
	b, reserved := c.before, t.extentAt(tableReserved).extent()
	occ, counted, taken := c.found.live.slots+c.found.dels, b.moved.slots+b.added.slots, b.moved.plus(reserved)
	switch {
	case !b.room.covers(reserved) || !reserved.covers(b.added):
		return t.corruptf("its counters contradict each other")
	case occ < counted || occ > taken.slots:
		return t.corruptf("%d slots are occupied, but its counters say %d to %d", occ, counted, taken.slots)
	case c.found.dels < b.dead.slots:
		return t.corruptf("%d slots are deleted, but its counters say at least %d", c.found.dels, b.dead.slots)
	case !taken.minus(b.dead).covers(extent{words: c.found.live.words}) || !taken.covers(b.dead):
		return t.corruptf("it holds more than its counters allow for")
	}
	return nil
}

// checkIndex checks the words outside a current table that keep it from being freed or missized.
func (s *Store) checkIndex(t table) error {
	i := t.index()
	if err := t.checkHeader(s.header); err != nil {
		return err
	}
	if !t.shape.within(s.heap.Marks(i)) {
		return t.corruptf("its slab's marks do not cover it")
	}
	if s.prot.Load(i).shard() != t.shard || s.top() < i {
		return t.corruptf("prot does not protect it")
	}
	for p := range s.seated() {
		if tallyIn(s.talliesOf(p), t.shard).table().generation() > t.cur.generation() {
			return t.corruptf("seat %d has written to a later table", p)
		}
	}
	return nil
}

// chunkCheck checks some slots of one table, from pos on, and leaves pos after the last.
type chunkCheck struct {
	store    *Store
	table    table
	pos      uint64
	found    slotTotals
	findings findings
}

// checkBytes ends a chunkCheck early, so that large records are validated one at a time.
const checkBytes = 256 << 10

func (c *chunkCheck) run() error {
	t := &c.table
	var slots [1 << maxChunkShift]slot
	n := min(uint64(len(slots)), t.shape.size()-c.pos)
	var tagged bool
	for i := range n {
		sl := t.slot(c.pos + i)
		slots[i], tagged = sl, tagged || sl.tagged()
		t.mem.Prefetch(sl.offset(), lineAhead)
	}
	// These two are read after the slots, so they cover whatever those show.
	if tagged && c.store.next.Load(t.index()) == 0 {
		_ = c.findings.note(t.corruptf("a slot from %d to %d is tagged, but next is 0", c.pos, c.pos+n-1))
	}
	end := t.shape.arena() + t.extentAt(tableMoved).extent().words + t.extentAt(tableReserved).extent().words

	for _, sl := range slots[:n] {
		if sl.untagged() == del {
			c.found.dels++
		} else if sl.live() {
			if err := c.findings.note(c.checkEntry(sl, end)); err != nil {
				return err
			}
		}
		if c.pos++; c.found.live.words*shm.WordSize > checkBytes || len(c.findings) >= maxFindings {
			break
		}
	}
	return nil
}

func (c *chunkCheck) checkEntry(sl slot, end uint64) error {
	s, t := c.store, &c.table
	r, _, err := t.record(sl)
	if err != nil {
		return err
	}
	key, _ := t.contents(r)
	if err := s.checkKey(t, sl, key); err != nil {
		return err
	}
	if err := s.verifyRead(t, r); err != nil {
		return err
	}
	if r.end() > end {
		return t.corruptf("the record at word %d lies in room that nobody has reserved", r.at)
	}
	c.found.live = c.found.live.plus(extent{1, r.words()})

	// A probe must reach this slot, and no other with the same key before it. Such a slot was
	// deleted before this one was filled, so a writer at work cannot cause a false alarm.
	for pos := t.shape.home(sl.fingerprint()); pos != c.pos; pos = t.shape.after(pos) {
		earlier := t.slot(pos)
		if earlier.untagged() == null {
			return t.corruptf("no probe reaches slot %d", c.pos)
		}
		if earlier.fingerprint() == sl.fingerprint() {
			if other, _, err := t.record(earlier); err == nil && t.sameKey(r, other) {
				return t.corruptf("slots %d and %d hold the same key", pos, c.pos)
			}
		}
	}
	return nil
}
