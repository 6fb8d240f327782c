package main

import (
	"cmp"
	"fmt"

	"github.com/lfhash/store/lfhash"
)

// lfhashClient serves one goroutine.
type lfhashClient struct {
	*lfhash.Store
	path string

	// The state of a GetMany, kept here so that a call allocates no closure.
	loop     *loop
	wrong    error
	onResult func(i int, value []byte)
}

func openLfhash(s setup) (client, error) {
	c := &lfhashClient{path: s.path("store.lfh")}
	c.onResult = func(i int, value []byte) {
		if err := c.loop.checkRead(i, value, true); err != nil {
			c.wrong = err
		}
	}
	var err error
	c.Store, err = lfhash.Open(c.path, &lfhash.Options{Shards: s.Shards})
	return c, err
}

func (c *lfhashClient) set(key, value []byte) error            { return c.Set(key, value) }
func (c *lfhashClient) insert(key, value []byte) (bool, error) { return c.Insert(key, value) }
func (c *lfhashClient) increment(key []byte) (int64, error)    { return c.Add(key, 1) }

// batch reads every key of the batch, whatever its kinds.
func (c *lfhashClient) batch(l *loop) error {
	c.loop = l
	before := l.Found
	err := c.GetMany(l.keys[:l.n], c.onResult)
	if err = cmp.Or(err, c.wrong); err == nil && !l.MayMiss && l.Found-before != l.n {
		return fmt.Errorf("%w: GetMany found %d of %d keys", errWrongAnswer, l.Found-before, l.n)
	}
	return err
}

// footprint asks the filesystem for the bytes, not the store.
func (c *lfhashClient) footprint() (footprint, error) {
	stats, err := c.Stats()
	if err != nil {
		return footprint{}, err
	}
	bytes, err := allocatedBytes(c.path)
	return footprint{Bytes: bytes, Slots: stats.Slots}, err
}

// rangeAll checks that Range yields the given number of entries, all sound.
func (c *lfhashClient) rangeAll(entries, valueSize int) error {
	sound := 0
	err := c.Range(func(key, value []byte) bool {
		if len(key) != keySize || !validValue(value, valueSize, le.Uint64(key[8:])) {
			sound = -1
			return false
		}
		sound++
		return true
	})
	switch {
	case err != nil:
		return err
	case sound < 0:
		return fmt.Errorf("%w: Range yielded an entry that nobody wrote", errWrongAnswer)
	case sound != entries:
		return fmt.Errorf("%w: Range yielded %d of %d entries", errWrongAnswer, sound, entries)
	}
	return nil
}
