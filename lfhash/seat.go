package lfhash

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/lfhash/store/shm"
)

// Words of a seat in the file.
const (
	busyIndex = 0 // the table that the seat is in
	busyOther = 1 // the table that it builds, fills or frees

	// For display only, on a cache line apart from busy.
	seatProcess = 8 // a random number for each process; 0 if the seat was left or reaped
	seatPID     = 9
	seatSince   = 10
	seatProgram = 11
	seatWords   = 16

	programSize = (seatWords - seatProgram) * shm.WordSize
)

// processToken tells this process from one with the same PID in another namespace.
var processToken = rand.Uint64() | 1

// seatLock returns the byte whose lock holds seat p.
func seatLock(p seatNum) int64 { return 1 + int64(p) }

func (c *control) seatWords(p seatNum) shm.Region {
	return c.words.Slice(c.layout.seats+uint64(p)*seatWords, seatWords)
}

// seat is one of the paper's processes, with its private variables. One goroutine uses it at a
// time, and only inside a guard.
type seat struct {
	latch   shm.Latch
	store   *Store
	busy    shm.Region // the seat's words in the file
	tallies shm.Region
	leases  []lease // by shard

	// shard and cur are the paper's index: what getAccess last found.
	shard shardNum
	cur   current
	// litter is set when this seat may have made garbage, or kept another from freeing some.
	litter bool

	number seatNum
	collector
	chunk [1 << maxChunkShift]slot // scratch; it also keeps other seats off our cache lines
}

// sitAt takes seat p if it is free. The caller holds pool.locks, and knows that p is not its own.
func (s *Store) sitAt(p seatNum) (*seat, error) {
	if won, err := s.file.TryLock(seatLock(p)); !won {
		return nil, err
	}
	w := &seat{store: s, number: p, leases: make([]lease, s.shards), collector: newCollector(s.heap.Indices)}
	err := shm.Guarded(func() error {
		w.busy, w.tallies = s.seatWords(p), s.talliesOf(p)
		s.markSeated(p)
		w.litter = vacate(w.busy)
		w.busy.Store(seatPID, uint64(os.Getpid()))
		w.busy.Store(seatSince, uint64(now()))
		name := w.busy.Writable(seatProgram, programSize)
		clear(name)
		if len(os.Args) > 0 {
			copy(name, filepath.Base(os.Args[0]))
		}
		w.busy.Store(seatProcess, processToken)
		return nil
	})
	if err != nil {
		_ = s.file.Unlock(seatLock(p)) // Close does it too
		return nil, err
	}
	return w, nil
}

func programOf(words shm.Region) string {
	var name []byte
	for i := uint64(seatProgram); i < seatWords; i++ {
		name = binary.LittleEndian.AppendUint64(name, words.Load(i))
	}
	return string(bytes.TrimRight(name, "\x00"))
}

// occupied reports whether a seat has an owner, alive or dead.
func occupied(words shm.Region) bool {
	return words.Load(seatProcess) != 0 || words.Load(busyIndex) != 0 || words.Load(busyOther) != 0
}

// vacate clears a seat whose lock the caller holds, and reports whether there was need to.
func vacate(words shm.Region) bool {
	if !occupied(words) {
		return false
	}
	words.Store(busyOther, 0)
	words.Store(busyIndex, 0)
	words.Store(seatProcess, 0)
	return true
}

// reap vacates the seats of the dead. Winning a seat's lock proves that its owner is gone. A reaper
// that dies half-way loses the lock in turn, and the next one does the same stores.
func (w *seat) reap() error {
	s := w.store
	s.pool.locks.Lock()
	defer s.pool.locks.Unlock()
	for p := range s.seated() {
		if s.pool.owns(p) || !occupied(s.seatWords(p)) {
			continue
		}
		won, err := s.file.TryLock(seatLock(p))
		if won {
			shm.Mark("reap", uint64(p))
			vacate(s.seatWords(p))
			w.litter = true
			err = s.file.Unlock(seatLock(p))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// run calls fn inside a guard.
func (w *seat) run(fn func() error) error {
	err := shm.Guarded(fn)
	if err != nil && isFault(err) {
		w.abandonTables()
	}
	return err
}

// abandonTables leaves the tables that a fault has kept the seat from leaving.
func (w *seat) abandonTables() {
	w.litter = true
	_ = shm.Guarded(func() error { // if the seat's own page is gone, nobody can read it either
		w.busy.Store(busyOther, 0)
		w.busy.Store(busyIndex, 0)
		return nil
	})
}
