//go:build linux && lfhashhook

package faults

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/lfhash/store/lfhash"
)

const (
	keySize   = 16
	valueSize = 100
)

func keyOf(n int) []byte { return fmt.Appendf(make([]byte, 0, keySize), "key-%012d", n) }

// valueOf returns bytes that differ for each key and version.
func valueOf(n, version, size int) []byte {
	value := make([]byte, 0, size+8)
	for x := uint64(n)<<32 | uint64(version); len(value) < size; {
		x = x*6364136223846793005 + 1442695040888963407
		value = binary.LittleEndian.AppendUint64(value, x^x>>32)
	}
	return value[:size]
}

// contents maps keys to values.
type contents map[string]string

// contentsOf reads a whole store.
func contentsOf(s *lfhash.Store) (contents, error) {
	got := contents{}
	err := s.Range(func(key, value []byte) bool {
		got[string(key)] = string(value)
		return true
	})
	return got, err
}

// diff describes one difference from got, or returns nil.
func (want contents) diff(got contents) error {
	for key, value := range want {
		if other, ok := got[key]; !ok {
			return fmt.Errorf("key %.40q is missing (%d keys, want %d)", key, len(got), len(want))
		} else if other != value {
			return fmt.Errorf("key %.40q has the value %.40q, want %.40q", key, other, value)
		}
	}
	if len(got) != len(want) {
		return fmt.Errorf("there are %d keys, want %d", len(got), len(want))
	}
	return nil
}

// heldBy returns nil if s passes Check and holds exactly these contents, by Range and by Get.
func (want contents) heldBy(s *lfhash.Store) error {
	got, err := contentsOf(s)
	if err = errors.Join(err, want.diff(got), s.Check()); err != nil {
		return err
	}
	var buf []byte
	for key, value := range want {
		var ok bool
		if buf, ok, err = s.AppendGet(buf[:0], []byte(key)); err != nil || !ok || string(buf) != value {
			return errors.Join(fmt.Errorf("Get(%.40q) = %.40q, %v", key, buf, ok), err)
		}
	}
	return nil
}

// client writes numbered keys, and remembers what the store has acknowledged.
type client struct {
	*lfhash.Store
	want    contents
	version int
	// next is the lowest key number that add has not tried.
	next int
}

func newClient(s *lfhash.Store) *client { return &client{Store: s, want: contents{}} }

func (c *client) put(n, size int, opts ...lfhash.WriteOption) error {
	c.version++
	key, value := keyOf(n), valueOf(n, c.version, size)
	err := c.Set(key, value, opts...)
	if err == nil {
		c.want[string(key)] = string(value)
	}
	return err
}

func (c *client) has(n int) bool {
	_, ok := c.want[string(keyOf(n))]
	return ok
}

func (c *client) drop(n int) error {
	ok, err := c.Delete(keyOf(n))
	if err != nil {
		return err
	}
	if ok != c.has(n) {
		return fmt.Errorf("Delete(%s) = %v", keyOf(n), ok)
	}
	delete(c.want, string(keyOf(n)))
	return nil
}

// dropRange deletes the keys from first up to end.
func (c *client) dropRange(first, end int) error {
	for n := first; n < end; n++ {
		if err := c.drop(n); err != nil {
			return err
		}
	}
	return nil
}

// add writes count new keys, and stops at the first error.
func (c *client) add(count, size int, opts ...lfhash.WriteOption) error {
	for i := range count {
		c.next++
		if err := c.put(c.next-1, size, opts...); err != nil {
			return fmt.Errorf("new key %d of %d: %w", i+1, count, err)
		}
	}
	return nil
}

// overwrite makes count writes to random keys from first up to end.
func (c *client) overwrite(first, end, count int) error {
	random := newRand(first)
	for i := range count {
		if err := c.put(first+random.IntN(end-first), valueSize); err != nil {
			return fmt.Errorf("overwrite %d of %d: %w", i+1, count, err)
		}
	}
	return nil
}

// maxFill is more than any filesystem of these tests holds.
const maxFill = 256 * mib

// fill writes new keys until the first error, which should be ErrFull.
func (c *client) fill(size int, opts ...lfhash.WriteOption) error {
	return c.add(maxFill/(keySize+size), size, opts...)
}

// brim goes on past the first refusal, until few shards have any room left.
func (c *client) brim(t testing.TB, opts ...lfhash.WriteOption) {
	t.Helper()
	for inRow := 0; inRow < 8; inRow++ {
		before := len(c.want)
		wantError(t, c.fill(valueSize, opts...), lfhash.ErrFull)
		if len(c.want) > before {
			inRow = 0
		}
	}
}

// payload returns the bytes of all keys and values.
func (c *client) payload() (n int64) {
	for key, value := range c.want {
		n += int64(len(key) + len(value))
	}
	return n
}

func (c *client) verify(t testing.TB) {
	t.Helper()
	must(t, c.want.heldBy(c.Store))
}

// verifyAll verifies a store whose keys are shared out among clients.
func verifyAll(t testing.TB, clients ...*client) {
	t.Helper()
	want := contents{}
	for _, c := range clients {
		maps.Copy(want, c.want)
	}
	must(t, want.heldBy(clients[0].Store))
}

// keys returns the keys in order.
func (want contents) keys() (keys [][]byte) {
	for _, key := range slices.Sorted(maps.Keys(want)) {
		keys = append(keys, []byte(key))
	}
	return keys
}

func (want contents) clone() contents { return maps.Clone(want) }
