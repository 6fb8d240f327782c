//go:build linux

package procs

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lfhash/store/lfhash"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func needRoot(t *testing.T, why string) {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skipf("only root can %s", why)
	}
}

// newPath returns a path in a directory of its own: in /dev/shm if that has plenty of room for a
// store of the given size.
func newPath(t testing.TB, size int64) string {
	t.Helper()
	var fs unix.Statfs_t
	parent := "/dev/shm"
	if unix.Statfs(parent, &fs) != nil || int64(fs.Bavail)*fs.Bsize < 4*size || unix.Access(parent, unix.W_OK) != nil {
		parent = os.TempDir()
	}
	dir, err := os.MkdirTemp(parent, "lfhash-procs-") //nolint:usetesting // TempDir offers no choice of filesystem
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	return filepath.Join(dir, "store.lfh")
}

// smallStore is more than any store with a few thousand keys takes.
const smallStore = 4 << 20

// handle is the test's own handle on a store. Its methods end the test on an error.
type handle struct {
	*lfhash.Store
	t testing.TB
}

// attach opens the store until the end of the test, unless the caller closes it before.
func attach(t testing.TB, at site) handle {
	t.Helper()
	store, err := at.open()
	must(t, err)
	t.Cleanup(func() { _ = store.Close() })
	return handle{store, t}
}

func (h handle) do(calls ...call) {
	h.t.Helper()
	for _, c := range calls {
		if err := c.on(h.Store); err != nil {
			h.t.Fatalf("%s %q: %v", c.Verb, c.Key, err)
		}
	}
}

func (h handle) stats() lfhash.Stats {
	h.t.Helper()
	stats, err := h.Stats()
	must(h.t, err)
	return stats
}

func (h handle) inspect() lfhash.State {
	h.t.Helper()
	state, err := h.Inspect()
	must(h.t, err)
	return state
}

func yearsLeft(ttl time.Duration) int { return int(ttl.Round(year) / year) }

// lookup returns what the store has under those keys.
func (h handle) lookup(keys ...string) model {
	found := model{}
	for _, key := range keys {
		value, ok, err := h.Get([]byte(key))
		ttl, _, ttlErr := h.TTL([]byte(key))
		if err != nil || ttlErr != nil {
			h.t.Fatalf("reading %q: %v, %v", key, err, ttlErr)
		}
		if ok {
			found[key] = entry{string(value), yearsLeft(ttl)}
		}
	}
	return found
}

// contents returns all of a store that nobody is changing. Check must pass, and Get agree with Range.
func (h handle) contents() model {
	h.t.Helper()
	must(h.t, h.Check())
	var keys []string
	must(h.t, h.Range(func(key, _ []byte) bool {
		keys = append(keys, string(key))
		return true
	}))
	all := h.lookup(keys...)
	if len(all) != len(keys) {
		h.t.Fatalf("Range gives %d keys, and Get finds %d different ones among them", len(keys), len(all))
	}
	return all
}

func (h handle) expect(when string, want model) {
	h.t.Helper()
	if d := difference(h.contents(), want); d != "" {
		h.t.Fatalf("%s: %s", when, d)
	}
}

// difference describes the first few keys in which two models differ.
func difference(got, want model) string {
	var lines []string
	for key, g := range got {
		if w, ok := want[key]; !ok {
			lines = append(lines, fmt.Sprintf("%q is %v, want none", key, g))
		} else if g != w {
			lines = append(lines, fmt.Sprintf("%q is %v, want %v", key, g, w))
		}
	}
	for key, w := range want {
		if _, ok := got[key]; !ok {
			lines = append(lines, fmt.Sprintf("%q is missing, want %v", key, w))
		}
	}
	slices.Sort(lines)
	return strings.Join(lines[:min(len(lines), 5)], "; ")
}

// expectNoRemains fails if an idle store has a dead seat, or a table that is no shard's.
func (h handle) expectNoRemains(when string) {
	h.t.Helper()
	state := h.inspect()
	for _, seat := range state.Seats {
		if !seat.Alive || seat.Busy != [2]int{} {
			h.t.Fatalf("%s: a seat is dead or busy: %+v", when, seat)
		}
	}
	for _, index := range state.Indices {
		if index.Role == lfhash.RoleHeld || index.Role == lfhash.RoleGarbage {
			h.t.Fatalf("%s: a table is leaked: %+v", when, index)
		}
	}
}

// compactFully compacts an idle store, which must then hold want in one slab for each shard, beside
// the spare. It returns the bytes that the file takes.
func (h handle) compactFully(want model) int64 {
	h.t.Helper()
	must(h.t, h.Compact())
	h.expect("after Compact", want)
	h.expectNoRemains("after Compact")
	stats, indices := h.stats(), h.inspect().Indices
	if stats.Entries != len(want) || stats.Migrating != 0 || len(indices) != stats.Shards+1 {
		h.t.Fatalf("after Compact, want %d entries and one spare slab: %+v\n%+v", len(want), stats, indices)
	}
	return stats.AllocatedBytes
}

// seatOf returns the seat of the process with that PID, or the zero value.
func (h handle) seatOf(pid int) lfhash.SeatState {
	h.t.Helper()
	for _, seat := range h.inspect().Seats {
		if seat.PID == pid {
			return seat
		}
	}
	return lfhash.SeatState{}
}

// inMigration reports whether a seat is in a table, and also building or filling its successor.
func inMigration(seat lfhash.SeatState) bool { return seat.Busy[0] != 0 && seat.Busy[1] != 0 }

// numbered returns calls that set the keys prefix0 to prefix(n-1) to values of the given length.
func numbered(prefix string, n, length int) []call {
	calls := make([]call, n)
	for i := range calls {
		key := fmt.Sprint(prefix, i)
		calls[i] = set(key, strings.Repeat(key, length/len(key)+1)[:length])
	}
	return calls
}

// expectAlone fails if there is any file beside the store.
func expectAlone(t testing.TB, path string) {
	t.Helper()
	if names, err := os.ReadDir(filepath.Dir(path)); err != nil || len(names) != 1 {
		t.Fatalf("the store's directory holds %v (%v)", names, err)
	}
}
