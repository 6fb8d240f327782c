// Package spool holds the entries of a load between checking them and storing them, in bounded
// memory. What is stored is then what was checked, even if the input is a pipe or changes meanwhile.
package spool

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/lfhash/store/lfhash"
)

const (
	memoryBytes = 4 << 20
	// A frame is the key length (4 bytes), the value length (4) and the expiry's seconds (8) and
	// nanoseconds (4). The key and the value follow it.
	frameBytes = 20
)

// Spool is a queue of entries: fill it, then read it.
type Spool struct {
	entries tape
	keys    *distinct
	count   int
}

// New returns an empty spool, which must be closed.
func New() *Spool {
	return &Spool{entries: tape{capacity: memoryBytes}, keys: newDistinct(runLength)}
}

// Add appends a copy of e.
func (s *Spool) Add(e lfhash.Entry) error {
	var frame [frameBytes]byte
	binary.LittleEndian.PutUint32(frame[0:], uint32(len(e.Key)))
	binary.LittleEndian.PutUint32(frame[4:], uint32(len(e.Value)))
	binary.LittleEndian.PutUint64(frame[8:], uint64(e.Expires.Unix()))
	binary.LittleEndian.PutUint32(frame[16:], uint32(e.Expires.Nanosecond()))
	if err := s.entries.write(frame[:], e.Key, e.Value); err != nil {
		return err
	}
	s.count++
	return s.keys.add(e.Key)
}

// Len returns the number of entries added.
func (s *Spool) Len() int { return s.count }

// Repeats returns the number of entries whose key an earlier entry has too.
func (s *Spool) Repeats() (int, error) {
	n, err := s.keys.count()
	return s.count - n, err
}

// Each calls fn for the entries in order, until it fails. The slices are valid until fn returns.
func (s *Spool) Each(fn func(lfhash.Entry) error) error {
	contents, err := s.entries.contents()
	if err != nil {
		return err
	}
	in := bufio.NewReaderSize(io.NewSectionReader(contents, 0, s.entries.size), 256<<10)
	var frame [frameBytes]byte
	var data []byte
	for range s.count {
		if _, err := io.ReadFull(in, frame[:]); err != nil {
			return tempError(err)
		}
		keyLen := int(binary.LittleEndian.Uint32(frame[0:]))
		size := keyLen + int(binary.LittleEndian.Uint32(frame[4:]))
		data = slices.Grow(data[:0], size)[:size]
		if _, err := io.ReadFull(in, data); err != nil {
			return tempError(err)
		}
		expires := time.Unix(int64(binary.LittleEndian.Uint64(frame[8:])), int64(binary.LittleEndian.Uint32(frame[16:])))
		if err := fn(lfhash.Entry{Key: data[:keyLen:keyLen], Value: data[keyLen:], Expires: expires}); err != nil {
			return err
		}
	}
	return nil
}

// Close frees the temporary files.
func (s *Spool) Close() error { return errors.Join(s.entries.close(), s.keys.runs.close()) }
