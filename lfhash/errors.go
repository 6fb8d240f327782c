package lfhash

import (
	"errors"
	"fmt"
	"strings"

	"github.com/lfhash/store/heap"
)

// Errors to test for with [errors.Is]. The errors returned wrap them, adding the file's name and
// the cause. A missing file is [io/fs.ErrNotExist]; a system or filesystem that cannot hold a
// store is [errors.ErrUnsupported].
var (
	// ErrClosed is returned by every call on a closed store.
	ErrClosed = errors.New("store is closed")
	// ErrReadOnly is returned by writes through a read-only handle.
	ErrReadOnly = errors.New("store is open read-only")
	// ErrFull means that the filesystem or MaxSize left no room. The write did not happen.
	ErrFull = heap.ErrFull
	// ErrTooLarge means that a key is longer than MaxKeySize or a value longer than MaxValueSize.
	ErrTooLarge = errors.New("too large")
	// ErrNoSeat means that other writable handles hold all of the store's seats.
	ErrNoSeat = errors.New("no free seat")
	// ErrNotStore means that the file is something else. It is left untouched.
	ErrNotStore = errors.New("not an lfhash store")
	// ErrVersion means that the file needs a newer release.
	ErrVersion = errors.New("unsupported file format")
	// ErrCorrupt means that the file is damaged. [Salvage] reads what is left.
	ErrCorrupt = errors.New("store is damaged")
	// ErrNotInteger means that Add met a value that is not a 64-bit integer in decimal.
	ErrNotInteger = errors.New("value is not an integer")
	// ErrOverflow means that the result of Add would not fit in an int64.
	ErrOverflow = errors.New("counter would overflow")
	// ErrInvalid means that an option or a TTL is out of range.
	ErrInvalid = errors.New("invalid argument")
	// ErrDetached is returned by Sync when the store's path no longer leads to its file.
	ErrDetached = errors.New("file was unlinked or replaced")
)

// CheckError is the error of a [Store.Check] that found damage. It matches [ErrCorrupt].
type CheckError struct {
	// Findings has one line for each fault.
	Findings []string
}

// Error returns every finding, on one line.
func (e *CheckError) Error() string {
	return ErrCorrupt.Error() + ": " + strings.Join(e.Findings, "; ")
}

// Unwrap returns [ErrCorrupt].
func (*CheckError) Unwrap() error { return ErrCorrupt }

// errMoved tells a retry loop that the shard changed under an attempt. Callers never see it.
var errMoved = errors.New("table was replaced")

func corruptf(format string, args ...any) error {
	return &CheckError{Findings: []string{fmt.Sprintf(format, args...)}}
}

// pathError puts the file's name before err, which may be nil.
func pathError(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("lfhash: %s: %w", path, err)
}
