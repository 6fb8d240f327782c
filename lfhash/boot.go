package lfhash

import (
	"errors"
	"fmt"

	"github.com/lfhash/store/heap"
	"github.com/lfhash/store/shm"
)

// This file deals with what can happen to a store while no process has it open: a reboot, after
// which pages of different moments may lie side by side, and a copy, which drops reserved pages.

func (s *Store) verifiedUnder(boot shm.BootID) bool {
	return boot != shm.BootID{} && boot == shm.BootID{s.words.Load(wordBoot), s.words.Load(wordBoot + 1)}
}

func (s *Store) recordBoot(boot shm.BootID) {
	s.words.Store(wordBoot, boot[0])
	s.words.Store(wordBoot+1, boot[1])
}

// verifyAfterBoot checks the file if this is its first writer since boot.
// Some containers invent their boot id, so others may be writing: it resets nothing.
func (s *Store) verifyAfterBoot() error {
	boot := shm.Boot()
	if s.verifiedUnder(boot) {
		return nil
	}
	// A seat is taken only after this check, so a locked one proves that the file has passed it.
	if inUse, err := s.file.Locked(seatLock(0), int64(s.seats)); inUse || err != nil {
		return err
	}
	if err := s.check(nil); err != nil {
		return fmt.Errorf("checked after a reboot: %w (lfhash dump --salvage reads what is left)", err)
	}
	// Reservations may not have reached the disk. This makes some writer run reaffirm to its end.
	s.words.Store(wordIdentity, 0)
	s.recordBoot(boot)
	return nil
}

func (s *Store) reserveControl() error {
	return heap.Explain(s.file, s.file.Reserve(0, s.layout.controlBytes()))
}

// hasItsPages reports whether the file takes at least the space that its marks call reserved.
func (s *Store) hasItsPages() (bool, error) {
	var reserved int64
	if shm.Guarded(func() error { reserved, _ = s.heap.Usage(); return nil }) != nil {
		return false, nil // even the marks are a hole, in a full tmpfs
	}
	info, err := s.file.Stat()
	return info.Allocated >= reserved-s.heap.Start+s.layout.controlBytes(), err
}

// unlessItHasItsPages drops an ErrFull from reserving again what the file should have already.
// A full XFS refuses even that, and nobody could then open the store to delete from it.
func (s *Store) unlessItHasItsPages(err error) error {
	if errors.Is(err, ErrFull) {
		if has, _ := s.hasItsPages(); has {
			return nil
		}
	}
	return err
}

// probePunch refuses a filesystem on which a store could never shrink.
func (s *Store) probePunch() error {
	return heap.Explain(s.file, s.file.Punch(s.heap.Start-heap.PageSize, heap.PageSize))
}

// reaffirm reserves every slab's pages again, unless this is the file that the marks describe.
func (w *seat) reaffirm() error {
	s := w.store
	info, err := s.file.Stat()
	if err != nil {
		return err
	}
	// A copy over the original keeps the identity, but shows in the size.
	if has, err := s.hasItsPages(); err != nil || has && s.words.Load(wordIdentity) == info.Identity {
		return err
	}
	shm.Mark("reaffirm", 0)
	if err := s.unlessItHasItsPages(s.probePunch()); err != nil {
		return err
	}
	for shard := range s.shardCount() {
		if err := w.inShard(shard, w.reaffirmTables); err != nil {
			return err
		}
	}
	// The marks of a free slab may be damaged, and nothing vouches for them. Only one is worth
	// keeping, as the spare.
	c, kept := w.survey(), false
	for i := index(1); i <= s.heap.Indices && c.damage == nil; i++ {
		marks := s.heap.Marks(i)
		if marks.Allocated == 0 || c.current.has(i) || !w.claim(i, 0) {
			continue
		}
		if !kept && marks.Reserved >= c.largest && snug(marks.Reserved, c.largest) &&
			s.unlessItHasItsPages(s.heap.Reaffirm(i)) == nil {
			kept = true
		} else {
			err = s.heap.DeAlloc(i, 0)
		}
		if w.letGo(); err != nil {
			return err
		}
	}
	s.words.Store(wordIdentity, info.Identity)
	return nil
}

func (w *seat) reaffirmTables(l *lease) error {
	s := w.store
	if err := s.reaffirmTable(l.index()); err != nil || s.next.Load(l.index()) == 0 {
		return err
	}
	i, held, err := w.holdNext(l)
	if held {
		err = s.reaffirmTable(i)
		w.letGo()
	}
	return err
}

// reaffirmTable reserves the slab of a table that the caller holds.
func (s *Store) reaffirmTable(i index) error {
	h, marks := s.H.Load(i), s.heap.Marks(i)
	if !h.within(marks) {
		return corruptf("index %d: its slab's marks do not cover its table", i)
	}
	if err := s.checkLength(s.heap.Offset(i, marks.Class) + marks.Reserved.Bytes()); err != nil {
		return err
	}
	return s.unlessItHasItsPages(s.heap.Reaffirm(i))
}
