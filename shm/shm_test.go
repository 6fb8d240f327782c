//go:build linux

package shm

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newFile(t *testing.T) (*File, string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	f, err := Create(path, 0o600)
	must(t, err)
	t.Cleanup(func() { _ = f.Close() })
	must(t, f.Reserve(0, MapAlign))
	must(t, f.Link())
	return f, path
}

func faults(fn func()) bool {
	var fault *Fault
	return errors.As(Guarded(func() error { fn(); return nil }), &fault)
}

func TestEveryAccessIsBounded(t *testing.T) {
	r := NewRegion(8).Slice(2, 4)
	for name, access := range map[string]func(){
		"Load":          func() { r.Load(4) },
		"Store":         func() { r.Store(math.MaxUint64, 0) },
		"Release":       func() { r.Release(4, 0) },
		"CAS":           func() { r.CAS(4, 0, 0) },
		"Add":           func() { r.Add(4, 0) },
		"Bytes":         func() { r.Bytes(3, 9) },
		"Writable":      func() { r.Writable(1, math.MaxUint64) },
		"Slice":         func() { r.Slice(1, 4) },
		"wrapped Slice": func() { r.Slice(2, math.MaxUint64) },
	} {
		if !faults(access) {
			t.Errorf("%s went out of bounds", name)
		}
	}
	if faults(func() { r.Load(3); r.Bytes(3, 8); r.Prefetch(math.MaxUint32, 1) }) {
		t.Error("an access within bounds faulted")
	}
}

func TestTruncationAndCloseFault(t *testing.T) {
	f, path := newFile(t)
	m, err := f.Map(0, MapAlign)
	must(t, err)
	defer runtime.KeepAlive(m)
	load := func() { m.Region.Load(0) }
	if faults(load) {
		t.Fatal("a reserved page faults")
	}
	must(t, os.Truncate(path, 0))
	if !faults(load) {
		t.Error("no fault after truncation")
	}
	must(t, f.Reserve(0, MapAlign))
	must(t, f.Close())
	if !faults(load) {
		t.Error("no fault after Close")
	}
	if _, err := f.Map(0, MapAlign); !errors.Is(err, ErrClosed) {
		t.Errorf("Map after Close: %v", err)
	}
	if debug.SetPanicOnFault(false) {
		t.Error("a guard left its setting behind")
	}
}

func TestGuardPassesOtherPanicsOn(t *testing.T) {
	defer func() {
		if p := recover(); p != "bug" {
			t.Errorf("recovered %v", p)
		}
	}()
	faults(func() { panic("bug") })
}

func TestLocksBelongToTheOpenFile(t *testing.T) {
	a, path := newFile(t)
	b, err := Open(path, true)
	must(t, err)
	defer b.Close()
	expect := func(what string, want bool) func(bool, error) {
		return func(got bool, err error) {
			if err != nil || got != want {
				t.Errorf("%s: %v, %v", what, got, err)
			}
		}
	}
	expect("first lock", true)(a.TryLock(5))
	expect("own lock again", true)(a.TryLock(5))
	expect("own lock shows", false)(a.Locked(5, 1))
	expect("other's lock", false)(b.TryLock(5))
	expect("other's lock shows", true)(b.Locked(0, 10))
	m, err := a.Map(0, MapAlign) // on some filesystems a mapping keeps the locks alive
	must(t, err)
	must(t, a.Close())
	expect("lock after Close", true)(b.TryLock(5))
	runtime.KeepAlive(m)
}

func TestLinkNeverReplaces(t *testing.T) {
	_, path := newFile(t)
	second, err := Create(path, 0o600)
	must(t, err)
	defer second.Close()
	if err := second.Link(); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Link: %v", err)
	}
}

func TestOverlaps(t *testing.T) {
	b := make([]byte, 8)
	if !Overlaps(b[:2], b[1:3]) || !Overlaps(b[:0], b[7:]) || Overlaps(b[:2], b[:2]) || Overlaps(b[:0:4], b[4:]) || Overlaps(nil, b) {
		t.Error("wrong answer")
	}
}

func TestSealAgreesWithTheStandardLibrary(t *testing.T) {
	for n := WordSize; n <= 2*maxInlineSeal; n += WordSize {
		b := make([]byte, n)
		_, _ = rand.NewChaCha8([32]byte{byte(n)}).Read(b)
		Seal(b, 0xfeedc0de)
		want := 0xfeedc0de<<32 | uint64(crc32.Checksum(b[4:], crc32.MakeTable(crc32.Castagnoli)))
		if got := binary.LittleEndian.Uint64(b); got != want {
			t.Fatalf("%d bytes: first word %#x, want %#x", n, got, want)
		}
	}
}
