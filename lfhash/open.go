package lfhash

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/lfhash/store/shm"
)

// Open opens the store at path. With nil options it opens for writing, and creates the store if
// the path is missing or holds an empty file. Any number of processes may do so at once.
//
// The first writable Open after a reboot checks the whole file, and refuses a damaged one.
func Open(path string, opts *Options) (*Store, error) { return open(path, opts, defaultTuning) }

func open(path string, opts *Options, t tuning) (*Store, error) {
	var o Options
	if opts != nil {
		o = *opts
	}
	if err := o.validate(); err != nil {
		return nil, pathError(path, err)
	}
	file, err := openOrCreate(path, &o, t)
	if err != nil {
		return nil, pathError(path, faultAsDamage(err))
	}
	s, err := attach(file, path, o.ReadOnly, t)
	if err != nil {
		_ = file.Close() // the reason for the refusal matters more
		return nil, pathError(path, faultAsDamage(err))
	}
	return s, nil
}

func openFile(path string, writable bool) (*shm.File, error) {
	file, err := shm.Open(path, writable)
	if errors.Is(err, shm.ErrNotRegular) {
		err = fmt.Errorf("%w: it is %w", ErrNotStore, err)
	}
	return file, err
}

// openOrCreate returns a file whose state is ready.
func openOrCreate(path string, o *Options, t tuning) (*shm.File, error) {
	mayCreate := !o.ReadOnly && !o.MustExist
	file, err := openFile(path, !o.ReadOnly)
	if mayCreate && errors.Is(err, fs.ErrNotExist) {
		if file, err = create(path, o, t); !errors.Is(err, fs.ErrExist) {
			return file, err
		}
		file, err = openFile(path, true) // another process created it first
	}
	if err != nil {
		return nil, err
	}

	state, err := readState(file)
	switch {
	case err != nil:
	case state == stateForeign:
		err = ErrNotStore
	case state == stateReady && o.MustCreate:
		err = fs.ErrExist
	case state == stateReady:
	case mayCreate:
		err = setUpInPlace(file, o, t)
	default:
		err = fmt.Errorf("%w: the file is empty, or still being set up", ErrNotStore)
	}
	if err != nil {
		_ = file.Close() // as above
		return nil, err
	}
	return file, nil
}

func attach(file *shm.File, path string, readOnly bool, t tuning) (*Store, error) {
	h, err := readHeader(file)
	if err != nil {
		return nil, err
	}
	s, err := newStore(file, path, h, t)
	if err != nil {
		return nil, err
	}
	return s, shm.Guarded(func() error {
		if err := s.checkLength(s.layout.controlBytes()); err != nil {
			return err
		}
		if readOnly {
			s.verifyReads = !s.verifiedUnder(shm.Boot())
			return s.checkLength(s.tablesEnd())
		}
		return s.attachWriter()
	})
}

func (s *Store) attachWriter() error {
	if s.writeFlags != 0 {
		return fmt.Errorf("%w: writing needs features (flags %#x) that this release lacks; upgrade lfhash, or open it read-only",
			ErrVersion, s.writeFlags)
	}
	if err := s.unlessItHasItsPages(s.reserveControl()); err != nil {
		return err
	}
	if err := s.checkLength(s.tablesEnd()); err != nil {
		return err
	}
	if err := s.checkRoots(); err != nil {
		return err
	}
	if err := s.verifyAfterBoot(); err != nil {
		return err
	}
	w, err := s.takeFirstSeat()
	if err != nil {
		return err
	}
	err = w.run(func() error {
		if err := w.reap(); err != nil {
			return err
		}
		if err := w.reaffirm(); err != nil {
			return err
		}
		return w.collect(keepWarm)
	})
	if err != nil {
		s.leaveSeats()
	}
	return err
}

// tablesEnd returns an offset that the file must reach for its current tables.
func (s *Store) tablesEnd() (end int64) {
	for shard := range s.shardCount() {
		// A stale index does no harm: H is set only after the file has grown, and it never shrinks.
		if i := s.currInd.Load(shard).index(); s.validIndex(uint64(i)) {
			if h := s.H.Load(i); h.plausible() {
				end = max(end, s.heap.Offset(i, h.class())+h.pages().Bytes())
			}
		}
	}
	return end
}

func (s *Store) checkLength(want int64) error {
	info, err := s.file.Stat()
	if err == nil && info.Size < want {
		return corruptf("the file is truncated: it has %d bytes and needs %d", info.Size, want)
	}
	return err
}
