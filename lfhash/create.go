package lfhash

import (
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"time"

	"github.com/lfhash/store/heap"
	"github.com/lfhash/store/shm"
)

const (
	setupLock = 0 // the byte whose lock guards setting up an empty file

	// setupPatience bounds the only wait for another process: setting up takes milliseconds, so
	// a process that needs this long has been stopped.
	setupPatience = 5 * time.Second
	setupPoll     = time.Millisecond
)

// create builds a whole store where nobody can see it, and links it into place.
func create(path string, o *Options, t tuning) (*shm.File, error) {
	h, err := newHeader(o, t)
	if err != nil {
		return nil, err
	}
	file, err := shm.Create(path, cmp.Or(o.Perm, defaultPerm))
	if err != nil {
		return nil, heap.Explain(nil, err)
	}
	if _, err = file.Locked(setupLock, 1); err == nil { // refuses a filesystem without locks
		err = format(file, h, t)
	}
	if err == nil {
		err = file.Link()
	}
	if err = heap.Explain(file, err); err != nil {
		_ = file.Close() // nothing is left of it
		if _, statErr := os.Stat(path); statErr == nil && errors.Is(err, ErrFull) {
			err = fs.ErrExist // our copy did not fit beside the one that won
		}
		return nil, err
	}
	// Opened by its name, the file shows under that name in lsof and /proc.
	named, err := shm.Open(path, true)
	if err != nil {
		return file, nil // Perm may deny its own creator
	}
	_ = file.Close() // the store is complete and linked
	return named, nil
}

// setUpInPlace turns an empty file, or one whose creator died, into a store.
func setUpInPlace(file *shm.File, o *Options, t tuning) error {
	h, err := newHeader(o, t)
	if err != nil {
		return err
	}
	if err := lockForSetup(file); err != nil {
		return err
	}
	state, err := readState(file)
	switch {
	case err != nil:
	case state == stateForeign:
		err = ErrNotStore
	case state != stateReady:
		err = formatInPlace(file, h, o.Perm, t)
	case o.MustCreate:
		err = fs.ErrExist
	}
	return cmp.Or(err, file.Unlock(setupLock))
}

func lockForSetup(file *shm.File) error {
	for deadline := time.Now().Add(setupPatience); time.Now().Before(deadline); time.Sleep(setupPoll) {
		if won, err := file.TryLock(setupLock); won || err != nil {
			return err
		}
	}
	return fmt.Errorf("another process has been setting up this empty file for %v; resume or end it: %w",
		setupPatience, os.ErrDeadlineExceeded)
}

func formatInPlace(file *shm.File, h header, perm os.FileMode, t tuning) error {
	if err := file.WriteAt([]byte(magicCreating), 0); err != nil {
		return heap.Explain(file, err)
	}
	wipe := func() error {
		info, err := file.Stat()
		if err != nil {
			return err
		}
		return file.Punch(int64(magicSize), int64(roundUp(uint64(info.Size), shm.MapAlign)))
	}
	err := wipe() // a dead creator may have had other options
	if err == nil && perm != 0 {
		err = file.Chmod(perm)
	}
	if err == nil {
		if err = format(file, h, t); err != nil {
			_ = wipe() // or the next creator does it
		}
	}
	return heap.Explain(file, err)
}

func newHeader(o *Options, t tuning) (header, error) {
	h := header{
		shards:  uint32(cmp.Or(o.Shards, DefaultShards)),
		seats:   uint32(cmp.Or(o.Seats, DefaultSeats)),
		maxSize: o.MaxSize,
		seed:    t.seed,
	}
	if h.seed == 0 {
		var random [8]byte
		_, _ = rand.Read(random[:]) // documented never to fail
		h.seed = binary.LittleEndian.Uint64(random[:])
	}
	// A table for each shard, and the spare.
	least := h.layout().heap.Start + int64(h.shards+1)*t.emptyShape().pages().Bytes()
	if h.maxSize > 0 && h.maxSize < least {
		return h, fmt.Errorf("%w: an empty store with %d shards and %d seats needs a MaxSize of %d bytes; raise it, or use fewer",
			ErrFull, h.shards, h.seats, least)
	}
	return h, nil
}

// format lays an empty store out in a file of zeros that nobody else uses. The magic comes last.
func format(file *shm.File, h header, t tuning) error {
	s, err := newStore(file, "", h, t)
	if err != nil {
		return err
	}
	if err := s.reserveControl(); err != nil {
		return err
	}
	if err := s.probePunch(); err != nil {
		return err
	}
	if err := shm.Guarded(s.formatShards); err != nil {
		return err
	}
	runtime.KeepAlive(s) // and with it the mappings
	encoded := h.encode()
	if err := file.WriteAt(encoded[magicSize:], int64(magicSize)); err != nil {
		return err
	}
	return file.WriteAt(encoded[:magicSize], 0)
}

func (s *Store) formatShards() error {
	empty := s.tuning.emptyShape()
	for shard := range s.shardCount() {
		t := table{shard: shard, cur: current(shard + 1), shape: empty}
		if err := s.allocate(&t, heap.Marks{}, never, extent{}); err != nil {
			return err
		}
		s.settle(&t, extent{})
		t.mem.Store(tableComplete, 1)
		s.prot.Store(t.index(), protection(0).claimedFor(shard))
		s.currInd.Store(shard, t.cur)
	}
	spare := index(s.shards + 1)
	s.raiseTop(spare)
	if _, err := s.heap.Allocate(spare, empty.pages()); err != nil {
		return err
	}
	info, err := s.file.Stat()
	s.words.Store(wordIdentity, info.Identity)
	s.recordBoot(shm.Boot())
	return err
}
