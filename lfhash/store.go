package lfhash

import (
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/lfhash/store/shm"
)

// Store is a handle on a store. It is safe for any number of goroutines.
//
// Every call on one key is linearizable across all processes, with one exception: a write that is
// under way at a key's deadline may renew the key just after a read has found it expired.
type Store struct {
	closed atomic.Bool
	// verifyReads is set on a read-only handle of a file that nobody has checked since boot.
	verifyReads bool
	fronts      []front                // by shard
	views       []atomic.Pointer[view] // by index
	control
	tuning tuning
	pool   seatPool

	file *shm.File
	path string
}

func newStore(file *shm.File, path string, h header, t tuning) (*Store, error) {
	c, err := mapControl(file, h)
	if err != nil {
		return nil, err
	}
	views := make([]atomic.Pointer[view], c.heap.Indices+1)
	fronts := make([]front, h.shards)
	for i := range fronts {
		fronts[i].currInd = c.currInd.Region.Word(uint64(i))
		fronts[i].view.Store(noView)
	}
	return &Store{fronts: fronts, views: views, control: c, tuning: t, file: file, path: path}, nil
}

// fail turns an internal error, which may be nil, into the one that a caller sees.
func (s *Store) fail(err error) error {
	if err == nil {
		return nil
	}
	if s.closed.Load() && (isFault(err) || errors.Is(err, shm.ErrClosed)) {
		err = ErrClosed
	}
	return pathError(s.path, faultAsDamage(err))
}

func isFault(err error) bool {
	var fault *shm.Fault
	return errors.As(err, &fault)
}

func faultAsDamage(err error) error {
	if isFault(err) {
		return corruptf("%v", err)
	}
	return err
}

// Sync writes the store's changed pages to the disk. It is no checkpoint: a power cut after later
// writes can still damage the file, so keep a dump as the backup. If the file has been unlinked
// or replaced, Sync returns [ErrDetached].
func (s *Store) Sync() error {
	if s.closed.Load() {
		return s.fail(ErrClosed)
	}
	if err := s.file.Sync(); err != nil {
		return s.fail(err)
	}
	info, err := s.file.Stat()
	if err == nil && info.Detached {
		err = fmt.Errorf("%w: this handle's writes are not in the file at that path; open it again", ErrDetached)
	}
	return s.fail(err)
}

// Close lets this handle's writes in progress finish, gives up its seats and closes the file.
// Calls that race with it either complete or return [ErrClosed], as all later ones do.
func (s *Store) Close() error {
	if s.closed.Swap(true) {
		return s.fail(ErrClosed)
	}
	s.leaveSeats()
	return pathError(s.path, s.detach())
}

func (s *Store) detach() error {
	err := s.file.Close()
	for i := range s.views {
		s.views[i].Store(nil)
	}
	for i := range s.fronts {
		s.fronts[i].view.Store(noView)
	}
	return err
}
