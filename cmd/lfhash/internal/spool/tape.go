package spool

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// tape is bytes that are written once and then read. It stays in memory while it fits its buffer,
// so that a small load needs no temporary directory.
type tape struct {
	buffer   []byte
	capacity int
	file     *os.File
	size     int64
	// unlinked is false on systems that cannot remove an open file.
	unlinked bool
}

func (t *tape) write(parts ...[]byte) error {
	for _, p := range parts {
		t.size += int64(len(p))
		if len(t.buffer)+len(p) <= t.capacity {
			t.buffer = append(t.buffer, p...)
		} else if err := t.spill(p); err != nil {
			return err
		}
	}
	return nil
}

// spill writes the buffer, and then tail, to the file.
func (t *tape) spill(tail []byte) (err error) {
	if t.file == nil {
		if t.file, err = os.CreateTemp("", "lfhash-load-"); err != nil {
			return tempError(err)
		}
		// Unlinked at once, the file goes with the process however that ends.
		t.unlinked = os.Remove(t.file.Name()) == nil
	}
	for _, p := range [...][]byte{t.buffer, tail} {
		if _, err := t.file.Write(p); err != nil {
			return tempError(err)
		}
	}
	t.buffer = t.buffer[:0]
	return nil
}

// contents returns all that was written.
func (t *tape) contents() (io.ReaderAt, error) {
	if t.file == nil {
		return bytes.NewReader(t.buffer), nil
	}
	return t.file, t.spill(nil)
}

func (t *tape) close() error {
	if t.file == nil {
		return nil
	}
	err := t.file.Close()
	if !t.unlinked {
		err = errors.Join(err, os.Remove(t.file.Name()))
	}
	return err
}

func tempError(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot keep the checked rows in %s: %w: set TMPDIR to a directory with room for the input", os.TempDir(), err)
}
