package lfhash

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/lfhash/store/shm"
)

// errMigrating tells a writer that its table has a successor. Callers never see it.
var errMigrating = errors.New("table is being migrated")

// opKind says which write an operation is. The paper's assign, insert and delete [15-57] differ
// only in what they do on finding the key or a null, so one loop serves them and the rest.
type opKind uint8

const (
	opAssign opKind = iota
	opInsert
	opDelete
	opSwap
	opDeleteIf
	opAdd
	opExpire // sets the expiry, to never for Persist
)

// operation is one write: its arguments, then its results.
type operation struct {
	kind                 opKind
	key, value, expected []byte
	expiry               instant
	number               int64 // Add's delta
	hash                 hash

	done   bool   // the write took effect
	sum    int64  // Add's result
	need   extent // what the last attempt found no room for
	shrunk bool   // it is time to see whether the table is mostly dead
}

// write carries out op.
func (s *Store) write(op *operation, opts []WriteOption) (err error) {
	if err := checkSizes(op.key, op.value); err != nil {
		return s.fail(err)
	}
	if len(opts) > 0 {
		if op.expiry, err = expiryOf(opts); err != nil {
			return s.fail(err)
		}
	}
	op.hash = s.hash(op.key)
	w, err := s.borrow()
	if err != nil {
		return s.fail(err)
	}
	if err = w.apply(op); err != nil && isFault(err) {
		w.abandonTables()
	}
	w.latch.Unlock()
	return s.fail(err)
}

func checkSizes(key, value []byte) error {
	if len(key) > MaxKeySize || len(value) > MaxValueSize {
		return tooLarge(len(key), len(value))
	}
	return nil
}

func tooLarge(keyLen, valueLen int) error {
	if keyLen > MaxKeySize {
		return fmt.Errorf("key is %w: %d bytes, and the limit is %d", ErrTooLarge, keyLen, MaxKeySize)
	}
	return fmt.Errorf("value is %w: %d bytes, and the limit is %d (256 MiB)", ErrTooLarge, valueLen, MaxValueSize)
}

// apply attempts op until it is done. Each further round is in a later table, so some process has
// made progress.
func (w *seat) apply(op *operation) (err error) {
	defer shm.Enter().Leave(&err)
	shard := w.store.shardOf(op.hash)
	var hunger appetite
	for {
		l, err := w.getAccess(shard)
		if err == nil {
			err = w.attempt(l, op)
			if l.end-l.at > maxLeaseWords {
				w.forfeit(l) // a large record that was not published
			}
		}
		switch {
		case err == nil:
			if op.shrunk {
				w.shrink(l)
			}
			w.releaseAccess()
			return nil
		case errors.Is(err, errMigrating):
			err = w.refresh(l)
			w.releaseAccess()
		case errors.Is(err, errNoRoom):
			err = w.makeRoom(l, op.need, &hunger) // releases access
		default:
			w.releaseAccess()
		}
		if err != nil {
			return err
		}
	}
}

// attempt tries op in l's table. Its one successful CAS, or else its last load of a slot, is the
// linearization point.
func (w *seat) attempt(l *lease, op *operation) error {
	s := w.store
	// After our store to busy: either we see the successor, or its builder sees us and tags.
	if s.next.Load(l.index()) != 0 {
		return errMigrating
	}
	fp := op.hash.fingerprint()
	m := match{pos: l.shape.home(fp)}
	staged, collisions := false, 0
	for {
		if err := s.probe(&l.table, op.key, fp, &m); err != nil {
			return err
		}
		if m.slot.tagged() { // [18a, 35a, 50a]
			return errMigrating
		}
		if m.expiry != never && op.kind != opAssign && m.expiry.passed(now()) {
			// The clock was read later than currInd: Clear may have ended the table in between.
			if s.replaced(&l.table) {
				return errMigrating
			}
			// Remove the record before we answer, or a stalled Persist could bring it back.
			shm.Mark("expired", 0)
			w.remove(l, op, &m)
			continue
		}

		var digits [maxDigits]byte
		act, value, expiry, err := op.decide(&l.table, &m, digits[:0])
		if act == actNothing {
			return err
		}
		if act == actRemove {
			if op.done = w.remove(l, op, &m); op.done {
				return nil
			}
			continue
		}

		op.need = extent{words: recordWords(len(op.key), len(value), expiry)}
		if m.slot == null {
			op.need.slots = 1
		}
		if !l.left().covers(op.need) {
			if err := w.renew(l, op.need); err != nil {
				return err
			}
		}
		// Only the records of assign and insert are the same whatever the slot holds.
		if !staged || op.kind > opInsert {
			staged = true
			l.stage(op.need.words, op.key, value, expiry)
		}
		if op.done = w.publish(l, op, &m); op.done {
			return nil
		}
		shm.Relax(collisions)
		collisions++
	}
}

// action is what an operation does to the slot that it found.
type action uint8

const (
	actNothing action = iota
	actPut
	actRemove
)

// decide looks at what the probe found, which has not expired. It may append to scratch.
func (op *operation) decide(t *table, m *match, scratch []byte) (act action, value []byte, expiry instant, err error) {
	if m.slot == null {
		switch op.kind {
		case opAssign, opInsert:
			return actPut, op.value, op.expiry, nil
		case opAdd:
			op.sum = op.number
			return actPut, appendCounter(scratch, op.sum), op.expiry, nil
		}
		return actNothing, nil, never, nil
	}

	switch op.kind {
	case opAssign:
		return actPut, op.value, op.expiry, nil
	case opDelete:
		return actRemove, nil, never, nil
	case opSwap, opDeleteIf:
		if _, stored := t.contents(m.record); !bytes.Equal(stored, op.expected) {
			break
		}
		if op.kind == opDeleteIf {
			return actRemove, nil, never, nil
		}
		if op.expiry != never {
			return actPut, op.value, op.expiry, nil
		}
		return actPut, op.value, m.expiry, nil
	case opAdd, opExpire:
		// These carry stored bytes into a record with a new CRC, which would hide their damage.
		if err = t.verify(m.record); err != nil {
			break
		}
		_, stored := t.contents(m.record)
		if op.kind == opAdd {
			if op.sum, err = addToCounter(stored, op.number); err == nil {
				return actPut, appendCounter(scratch, op.sum), m.expiry, nil
			}
		} else if op.expiry != never || m.expiry != never {
			return actPut, stored, op.expiry, nil
		}
	}
	return actNothing, nil, never, err
}

// stage writes a record at the start of the lease. Until publish, no one else can reach it, and
// the next record overwrites it.
func (l *lease) stage(words uint64, key, value []byte, expiry instant) {
	writeRecord(l.mem.Writable(uint64(l.at), words*shm.WordSize), key, value, expiry)
	if expiry != never {
		l.noteExpiry(expiry)
	}
}

// publish points m's slot to the staged record [35b, 50b], unless the slot has changed.
func (w *seat) publish(l *lease, op *operation, m *match) bool {
	if !l.casSlot(m.pos, m.slot, makeSlot(op.hash.fingerprint(), uint64(l.at))) {
		return false
	}
	op.shrunk = w.account(l, op.need, m.record.words()) || op.shrunk
	return true
}

// remove puts del into m's slot [18b], unless the slot has changed.
func (w *seat) remove(l *lease, op *operation, m *match) bool {
	if !l.casSlot(m.pos, m.slot, del) {
		return false
	}
	op.shrunk = w.account(l, extent{}, m.record.words()) || op.shrunk
	return true
}
