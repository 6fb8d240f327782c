//go:build linux && lfhashhook

package faults

import (
	"errors"
	"fmt"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"

	"github.com/lfhash/store/lfhash"
	"github.com/lfhash/store/shm"
)

// What one call may spend on a specimen, whose file takes about 50 KiB. Time is counted in steps.
const (
	maxSteps    = 2_000_000
	maxReserved = 16 * mib
	maxHeap     = 32 * mib
)

var errEndless = errors.New("does not end")

// trial runs calls on damaged files, and fails the test if one panics, overspends, or gives an error
// that does not tell of damage.
type trial struct {
	testing.TB
	// damage describes the file at hand.
	damage          string
	steps, reserved int64
	heap            [1]metrics.Sample
}

func newTrial(t testing.TB) *trial {
	tr := &trial{TB: t, heap: [1]metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}}
	addHook(t, func(step *shm.Step) error {
		if tr.steps++; tr.steps > maxSteps {
			tr.steps = 0
			panic(errEndless)
		}
		if step.Op == shm.OpReserve {
			if tr.reserved += step.Len; tr.reserved > maxReserved {
				return errors.New("too many pages reserved")
			}
		}
		return nil
	})
	return tr
}

func (tr *trial) failf(format string, args ...any) {
	tr.Helper()
	tr.Fatalf("%s: %s", tr.damage, fmt.Sprintf(format, args...))
}

func (tr *trial) allocated() int64 {
	metrics.Read(tr.heap[:])
	return int64(tr.heap[0].Value.Uint64())
}

// try runs one call. It may fail with ErrCorrupt, or with one of the given errors.
func (tr *trial) try(name string, fn func() error, allowed ...error) error {
	tr.Helper()
	defer func() {
		if p := recover(); p == errEndless { //nolint:errorlint // the hook's own value
			tr.failf("%s %v", name, p)
		} else if p != nil {
			tr.failf("%s: panic: %v\n%s", name, p, debug.Stack())
		}
	}()
	tr.steps, tr.reserved = 0, 0
	before := tr.allocated()
	err := fn()
	if heap := tr.allocated() - before; heap > maxHeap || tr.reserved > maxReserved {
		tr.failf("%s allocated %d bytes of memory and asked for %d of file", name, heap, tr.reserved)
	}
	if err != nil && !errors.Is(err, lfhash.ErrCorrupt) &&
		!slices.ContainsFunc(allowed, func(target error) bool { return errors.Is(err, target) }) {
		tr.failf("%s: %v", name, err)
	}
	return err
}

// open returns nil if the file is refused.
func (tr *trial) open(path string, readOnly bool) (s *lfhash.Store) {
	tr.Helper()
	_ = tr.try("Open", func() (err error) {
		s, err = openSmall(path, lfhash.Options{MustExist: true, ReadOnly: readOnly})
		return err
	}, lfhash.ErrNotStore, lfhash.ErrVersion)
	return s
}

func (tr *trial) close(s *lfhash.Store) {
	tr.Helper()
	if err := tr.try("Close", s.Close); err != nil {
		tr.failf("Close: %v", err)
	}
}

// apply runs one call, and returns the damage that it met.
func (tr *trial) apply(c call, s *lfhash.Store, key []byte) error {
	tr.Helper()
	err := tr.try(c.name, func() error { return c.do(s, key) }, lfhash.ErrReadOnly, lfhash.ErrNotInteger, lfhash.ErrOverflow)
	if errors.Is(err, lfhash.ErrCorrupt) {
		return fmt.Errorf("%s: %w", c.name, err)
	}
	return nil
}

// exercise runs every call, on each key if it takes one, and returns the first damage met.
func (tr *trial) exercise(s *lfhash.Store, keys [][]byte) (damage error) {
	tr.Helper()
	for _, c := range calls {
		for _, key := range keys {
			if err := tr.apply(c, s, key); damage == nil {
				damage = err
			}
			if !c.perKey {
				break
			}
		}
	}
	return damage
}

// salvage returns what Salvage recovers, and checks its report against that.
func (tr *trial) salvage(path string) (got contents, report lfhash.SalvageReport, err error) {
	tr.Helper()
	got = contents{}
	err = tr.try("Salvage", func() (err error) {
		report, err = lfhash.Salvage(path, func(e lfhash.Entry) error {
			got[string(e.Key)] = string(e.Value)
			return nil
		})
		return err
	}, lfhash.ErrNotStore, lfhash.ErrVersion)
	if report.Recovered != len(got) {
		tr.failf("Salvage passed %d different keys, and reports %d", len(got), report.Recovered)
	}
	if report.Lost+report.LostShards > 0 && strings.Join(report.Findings, "") == "" {
		tr.failf("Salvage reports a loss, but no finding: %+v", report)
	}
	return got, report, err
}

// survive puts a damaged copy of sp at path and runs every call on it, read-only and writable.
// If Check finds nothing, it must be right: then it returns true, and no call has met damage.
func (tr *trial) survive(sp specimen, damaged image, path string) (passed bool) {
	tr.Helper()
	damaged.writeTo(tr, path)
	_, _, _ = tr.salvage(path)
	keys := sp.want.keys()
	for i := range len(keys) / 5 {
		keys[i] = keys[i*5+1]
	}
	keys = keys[:len(keys)/5]

	if s := tr.open(path, true); s != nil {
		passed = tr.try("Check", s.Check) == nil
		if err := tr.exercise(s, keys); passed && err != nil {
			tr.failf("Check passed, but read-only %v", err)
		}
		tr.close(s)
	}
	s := tr.open(path, false)
	if s == nil {
		if passed {
			tr.failf("Check passed, but a writable Open refuses the file")
		}
		return false
	}
	defer tr.close(s)
	if passed {
		tr.keepsThroughCompact(s, sp.afterLegalChanges(damaged))
	}
	if err := tr.exercise(s, keys); passed && err != nil {
		tr.failf("Check passed, but %v", err)
	}
	return passed
}

// keepsThroughCompact fails unless s holds want, now and after every shard has migrated.
func (tr *trial) keepsThroughCompact(s *lfhash.Store, want contents) {
	tr.Helper()
	holds := func() error { return want.heldBy(s) }
	for n, fn := range []func() error{holds, s.Compact, holds} {
		name := [...]string{"reading", "Compact", "reading after Compact"}[n]
		if err := tr.try(name, fn); err != nil {
			tr.failf("Check passed, but %s: %v", name, err)
		}
	}
}
