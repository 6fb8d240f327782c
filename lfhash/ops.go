package lfhash

import (
	"bytes"
	"time"
)

// Set stores value under key. It is the paper's assign. Any expiry that the key had is dropped,
// or replaced by the one given.
func (s *Store) Set(key, value []byte, opts ...WriteOption) error {
	if len(opts) == 0 && s.quickWrite(opAssign, key, value) != undecided {
		return nil
	}
	op := operation{kind: opAssign, key: key, value: value}
	return s.write(&op, opts)
}

// Insert stores value under key if the key is absent, and reports whether it did.
func (s *Store) Insert(key, value []byte, opts ...WriteOption) (bool, error) {
	if len(opts) == 0 {
		if before := s.quickWrite(opInsert, key, value); before != undecided {
			return before == absent, nil
		}
	}
	op := operation{kind: opInsert, key: key, value: value}
	err := s.write(&op, opts)
	return op.done, err
}

// Delete removes key, and reports whether it was present. It works on a full store too.
func (s *Store) Delete(key []byte) (bool, error) {
	if before := s.quickWrite(opDelete, key, nil); before != undecided {
		return before == present, nil
	}
	op := operation{kind: opDelete, key: key}
	err := s.write(&op, nil)
	return op.done, err
}

// CompareAndSwap stores new under key if the key is present with the value old, and reports
// whether it did. An absent key matches nothing, not even an empty old. The key keeps its expiry
// unless one is given.
func (s *Store) CompareAndSwap(key, old, new []byte, opts ...WriteOption) (bool, error) { //nolint:revive // as in sync.Map
	op := operation{kind: opSwap, key: key, value: new, expected: old}
	err := s.write(&op, opts)
	return op.done, err
}

// CompareAndDelete removes key if it is present with the value old, and reports whether it did.
func (s *Store) CompareAndDelete(key, old []byte) (bool, error) {
	op := operation{kind: opDeleteIf, key: key, expected: old}
	err := s.write(&op, nil)
	return op.done, err
}

// Add adds delta to the counter under key and returns the sum. A counter is decimal text, as in
// Redis, and an absent key counts as 0. After [ErrNotInteger] or [ErrOverflow] the value is as it
// was. An expiry applies only if this call creates the key, so a rate limit is one call.
func (s *Store) Add(key []byte, delta int64, opts ...WriteOption) (int64, error) {
	op := operation{kind: opAdd, key: key, number: delta}
	if err := s.write(&op, opts); err != nil {
		return 0, err
	}
	return op.sum, nil
}

// Update atomically replaces the value under key with what fn makes of it. ok tells fn whether the
// key is present, and old is a private copy that is valid until fn returns.
//
// Nothing is held while fn runs, so it may call the store. If the value changes meanwhile, fn runs
// again. If fn returns an error, Update writes nothing and returns that error as it is. The key
// keeps its expiry unless one is given; a TTL counts from the write.
func (s *Store) Update(key []byte, fn func(old []byte, ok bool) (new []byte, err error), opts ...WriteOption) error { //nolint:revive // as above
	if _, err := expiryOf(opts); err != nil {
		return s.fail(err)
	}
	if s.pool.all() == nil && !s.closed.Load() {
		return s.fail(ErrReadOnly)
	}
	for done := false; !done; {
		seen, ok, err := s.Get(key)
		if err != nil {
			return err
		}
		value, err := fn(bytes.Clone(seen), ok) // fn may change its copy, and even return it
		if err != nil {
			return err
		}
		if ok {
			done, err = s.CompareAndSwap(key, seen, value, opts...)
		} else {
			done, err = s.Insert(key, value, opts...)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Expire makes key expire ttl from now, and reports whether it was present. A ttl of zero or less
// is [ErrInvalid]. Like every write, it copies the value.
func (s *Store) Expire(key []byte, ttl time.Duration) (bool, error) {
	op := operation{kind: opExpire, key: key}
	err := s.write(&op, []WriteOption{WithTTL(ttl)})
	return op.done, err
}

// Persist takes the expiry off key. As in Redis, it reports whether the key was present and had one.
func (s *Store) Persist(key []byte) (bool, error) {
	op := operation{kind: opExpire, key: key}
	err := s.write(&op, nil)
	return op.done, err
}
