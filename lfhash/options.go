package lfhash

import (
	"fmt"
	"math"
	"os"
	"time"

	"github.com/lfhash/store/shm"
)

// Limits and defaults.
const (
	// MaxKeySize is the length of the longest key, in bytes.
	MaxKeySize = 1<<16 - 1
	// MaxValueSize is the length of the longest value, in bytes.
	MaxValueSize = 256 << 20

	// DefaultShards is used when [Options.Shards] is 0.
	DefaultShards = 64
	// MaxShards is the most that [Options.Shards] may be.
	MaxShards = 4096
	// DefaultSeats is used when [Options.Seats] is 0.
	DefaultSeats = 256
	// MaxSeats is the most that [Options.Seats] may be.
	MaxSeats = 4096

	defaultPerm = 0o600
)

// Options adjusts [Open]. The zero value opens for writing and creates the file if need be.
type Options struct {
	// ReadOnly opens without write access. Such a handle takes no seat and never creates.
	ReadOnly bool
	// MustExist makes Open fail instead of creating a store, also in an empty file.
	MustExist bool

	// The next four fields are used only when the store is created.

	// Perm is the file's mode, whatever the umask. The default is 0600; an existing empty file
	// keeps its mode by default.
	Perm os.FileMode
	// MaxSize caps the bytes that the file allocates. With 0, the filesystem is the limit.
	MaxSize int64
	// Shards is the number of independent tables, a power of two. One migration copies one of
	// them, and each holds at most 16 GiB.
	Shards int
	// Seats limits the writable handles that can be open at once. Each takes one seat. A handle
	// whose goroutines collide takes more, from the upper half only, and keeps them until it is
	// closed: so at least half of this number can always be open. Leave a few to spare, since a
	// process that clears up after a dead one holds that seat for a moment.
	Seats int

	// MustCreate makes Open fail with [io/fs.ErrExist] if the path holds a store already.
	MustCreate bool
}

// validate rejects contradictions, and values out of range even where they would go unused.
func (o *Options) validate() error {
	switch {
	case o.MustCreate && (o.ReadOnly || o.MustExist):
		return fmt.Errorf("%w: MustCreate excludes ReadOnly and MustExist", ErrInvalid)
	case o.Shards < 0 || o.Shards > MaxShards || o.Shards&(o.Shards-1) != 0:
		return fmt.Errorf("%w: shards must be a power of two from 1 to %d, not %d", ErrInvalid, MaxShards, o.Shards)
	case o.Seats < 0 || o.Seats > MaxSeats:
		return fmt.Errorf("%w: seats must be from 1 to %d, not %d", ErrInvalid, MaxSeats, o.Seats)
	case o.MaxSize < 0:
		return fmt.Errorf("%w: MaxSize is negative", ErrInvalid)
	case o.Perm&^os.ModePerm != 0:
		return fmt.Errorf("%w: Perm %#o has more than permission bits", ErrInvalid, uint32(o.Perm))
	}
	return nil
}

// WriteOption adjusts one write. Of several, the last counts. The zero value does nothing.
type WriteOption struct {
	kind  optionKind
	nanos int64
}

type optionKind uint8

const (
	optionTTL optionKind = iota + 1
	optionDeadline
)

// WithTTL makes the key expire d from now. A d of zero or less fails the write with [ErrInvalid].
// Expiry follows the wall clock, and is put no later than the year 2262.
func WithTTL(d time.Duration) WriteOption { return WriteOption{optionTTL, int64(d)} }

// WithDeadline makes the key expire at t, as [Entry.Expires] reports it. If t has passed, the
// write succeeds and leaves the key absent. The zero time does nothing.
func WithDeadline(t time.Time) WriteOption {
	switch {
	case t.IsZero():
		return WriteOption{}
	case t.After(time.Unix(0, math.MaxInt64)):
		return WriteOption{optionDeadline, math.MaxInt64}
	case t.Before(time.Unix(0, 1)):
		return WriteOption{optionDeadline, 1}
	}
	return WriteOption{optionDeadline, t.UnixNano()}
}

// instant is a time on the wall clock, in nanoseconds since 1970.
type instant int64

// never is the expiry of a record that has none.
const never instant = 0

func now() instant { return instant(max(shm.Now(), 1)) }

// passed reports whether an expiry has come at the given time.
func (e instant) passed(at instant) bool { return e != never && e <= at }

func (e instant) time() time.Time {
	if e == never {
		return time.Time{}
	}
	return time.Unix(0, int64(e))
}

// expiryOf returns the expiry that the options ask for. It reads the clock only for a TTL.
func expiryOf(opts []WriteOption) (instant, error) {
	expiry := never
	for _, o := range opts {
		switch o.kind {
		case optionDeadline:
			expiry = instant(o.nanos)
		case optionTTL:
			if o.nanos <= 0 {
				return never, fmt.Errorf("%w: a TTL must be positive, not %v", ErrInvalid, time.Duration(o.nanos))
			}
			start := now()
			expiry = start + min(instant(o.nanos), math.MaxInt64-start)
		}
	}
	return expiry, nil
}
