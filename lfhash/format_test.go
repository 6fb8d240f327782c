//go:build linux

package lfhash

import (
	"bytes"
	"compress/gzip"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"
)

var writeSample = flag.Bool("write-sample", false, "write testdata's sample of the current format version, if it has none")

// sampleEntries are what every sample holds. The samples stay as they are for good, so this must too.
func sampleEntries() []Entry {
	entries := []Entry{
		{Key: []byte{}, Value: []byte{}},
		{Key: []byte("expires"), Value: []byte("in 2200"), Expires: time.Unix(7258118400, 1)},
		{Key: bytes.Repeat([]byte{0xff}, 1024), Value: []byte("long key")},
		{Key: []byte("long value"), Value: bytes.Repeat([]byte{0}, 1<<18), Expires: time.Unix(7258118400, 2)},
	}
	for i := range 2500 {
		entries = append(entries, Entry{Key: fmt.Appendf(nil, "%d", i), Value: fmt.Appendf(nil, "%*d", i%20, i)})
	}
	return entries
}

func samplePath(version int) string {
	return filepath.Join("testdata", fmt.Sprintf("format%d.lfh.gz", version))
}

// makeSample stores the entries among dead and expired ones, and leaves a dead seat in the middle of
// a migration.
func makeSample(t *testing.T) {
	path := storePath(t)
	s := openAt(t, path, &Options{Shards: 2, Seats: 2, MaxSize: 64 * mib}, defaultTuning)
	for _, e := range sampleEntries() {
		must(t, s.Set(e.Key, []byte("replaced")))
		must(t, s.Set(e.Key, e.Value, WithDeadline(e.Expires)))
	}
	must(t, s.Set([]byte("expired"), nil, WithDeadline(time.Unix(1, 0))))
	must(t, s.Set([]byte("deleted"), nil))
	is(t, true)(s.Delete([]byte("deleted")))
	must(t, s.withSeat(func(w *seat) error {
		l, err := w.getAccess(0)
		must(t, err)
		e, err := w.estimate(&l.table, true)
		must(t, err)
		h, _ := s.tuning.plan(l.shape, e, extent{}, fitLean)
		to, err := w.build(l, order{shape: h, cutoff: e.cutoff, frugal: true})
		is(t, true)(l.seal(e, h.capacity()) && s.next.CAS(l.index(), 0, link(to.index())), err)
		m := migration{store: s, from: &l.table, to: to, cutoff: e.cutoff, buf: &w.chunk}
		for c := range l.shape.chunks() {
			must(t, m.tagChunk(c))
		}
		return m.moveChunk(0, to.shape.arena())
	}))
	s.recordBoot([2]uint64{})
	raw, err := os.ReadFile(path)
	must(t, err)

	file, err := os.OpenFile(samplePath(FormatVersion), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	must(t, err)
	packed := gzip.NewWriter(file)
	must(t, second(packed.Write(raw)))
	must(t, packed.Close())
	must(t, file.Close())
}

func TestFilesOfEveryFormatVersionOpenWhole(t *testing.T) {
	if *writeSample {
		makeSample(t)
	}
	for version := 1; version <= FormatVersion; version++ {
		packed, err := os.ReadFile(samplePath(version))
		must(t, err)
		unpacker, err := gzip.NewReader(bytes.NewReader(packed))
		must(t, err)
		raw, err := io.ReadAll(unpacker)
		must(t, err)
		path := storePath(t)
		must(t, os.WriteFile(path, raw, 0o600))

		reader := openAt(t, path, &Options{ReadOnly: true}, defaultTuning)
		if st := statsOf(t, reader); st.Migrating != 1 || st.DeadSeats != 1 || st.MaxSize != 64*mib {
			t.Errorf("version %d: Stats = %+v", version, st)
		}
		wantSample(t, reader)
		writer := openAt(t, path, nil, defaultTuning)
		must(t, writer.Compact())
		wantSample(t, writer)
		is(t, len(sampleEntries()))(writer.Len())
	}
}

func wantSample(t *testing.T, s *Store) {
	t.Helper()
	expiries := map[string]time.Time{}
	must(t, s.RangeEntries(func(e Entry) bool {
		expiries[string(e.Key)] = e.Expires
		return true
	}))
	is(t, len(sampleEntries()))(len(expiries), nil)
	for _, e := range sampleEntries() {
		wantValue(t, s, e.Key, e.Value)
		is(t, true)(expiries[string(e.Key)].Equal(e.Expires), nil)
	}
}
