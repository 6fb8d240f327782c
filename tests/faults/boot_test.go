//go:build linux && lfhashhook

package faults

import (
	"bytes"
	"errors"
	"os"
	"testing"

	"github.com/lfhash/store/lfhash"
	"github.com/lfhash/store/shm"
)

// withBadValue returns the specimen with one bit of one value flipped, and that value's key.
func (sp specimen) withBadValue() (image, []byte) {
	for _, e := range sp.tables[0].entries {
		if len(e.key) == keySize && len(sp.want[e.key]) > 2*wordSize {
			return sp.flipped(e.record.end()-2*wordSize, 1), []byte(e.key)
		}
	}
	panic("the specimen has no long value")
}

func TestFirstWriterAfterARebootRefusesDamage(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, sp specimen, path string) {
		damaged, _ := sp.withBadValue()
		damaged.writeTo(t, path)
		reboot(t)
		for range 2 {
			wantError(t, second(lfhash.Open(path, nil)), lfhash.ErrCorrupt, "reboot", "checksum", "salvage")
		}
		if !capture(t, path).equal(damaged) {
			t.Error("the refused file was changed")
		}
	})
}

// recordReadsOf counts the steps of fn that read the bytes of a record of sp.
func recordReadsOf(t *testing.T, sp specimen, fn func()) (reads int) {
	defer addHook(t, func(step *shm.Step) error {
		for _, table := range sp.tables {
			if step.Op == shm.OpRead && table.arena.overlaps(span{step.Offset, step.Len}) {
				reads++
			}
		}
		return nil
	})()
	fn()
	return reads
}

func TestOnlyTheFirstWriterAfterARebootScans(t *testing.T) {
	sp, path := specimens(t)[0], storeIn(scratchDir(t))
	sp.writeTo(t, path)
	scans := func(opts lfhash.Options) bool {
		return recordReadsOf(t, sp, func() { must(t, open(t, path, opts).Close()) }) > 0
	}
	if scans(lfhash.Options{}) {
		t.Error("Open scans without a reboot")
	}
	reboot(t)
	if scans(lfhash.Options{ReadOnly: true}) {
		t.Error("a read-only Open scans")
	}
	if !scans(lfhash.Options{}) {
		t.Error("the first writable Open does not scan")
	}
	if scans(lfhash.Options{}) {
		t.Error("the second writable Open scans again")
	}
}

func TestUnverifiedReadOnlyHandleChecksEachRead(t *testing.T) {
	sp, path := specimens(t)[0], storeIn(scratchDir(t))
	damaged, bad := sp.withBadValue()
	damaged.writeTo(t, path)
	reboot(t)
	s := open(t, path, lfhash.Options{ReadOnly: true})
	// The good keys come first: a table that the handle knows is read by a faster path.
	for _, key := range sp.want.keys() {
		if value, _, err := s.Get(key); !bytes.Equal(key, bad) && (err != nil || string(value) != sp.want[string(key)]) {
			t.Errorf("Get(%.20q) = %q, %v", key, value, err)
		}
	}
	for _, c := range calls {
		switch c.name {
		case "Get", "AppendGet", "TTL", "GetMany", "Range", "RangeEntries":
			wantError(t, c.do(s, bad), lfhash.ErrCorrupt, "checksum")
		}
	}
}

// A container with an invented boot id joins a store that is in use.
func TestFakedBootIDResetsNothing(t *testing.T) {
	sp, path := specimens(t)[0], storeIn(scratchDir(t))
	sp.writeTo(t, path)
	writer := open(t, path, lfhash.Options{})
	var err error
	resume := stopAt(t, func() { err = writer.Set([]byte("stopped"), filler) }, "access")
	before, _ := writer.Inspect()

	reboot(t)
	var joiner *lfhash.Store
	if recordReadsOf(t, sp, func() { joiner = open(t, path, lfhash.Options{}) }) > 0 {
		t.Error("Open scans although a seat is locked")
	}
	after, _ := joiner.Inspect()
	if len(after.Seats) != 2 || after.Seats[0] != before.Seats[0] || after.Seats[0].Busy[0] == 0 {
		t.Errorf("the seats were %+v, and are %+v", before.Seats, after.Seats)
	}
	c := &client{Store: joiner, want: sp.want}
	must(t, c.overwrite(0, 48, 2000))
	resume(true)
	must(t, err)
	c.want["stopped"] = string(filler)
	c.verify(t)
}

// A writer with the file's own boot id comes and goes between any two steps of the other's scan.
func TestScanAfterFakedBootToleratesAWriter(t *testing.T) {
	sp, path := specimens(t)[0], storeIn(scratchDir(t))
	var countdown int64
	var c *client
	host := shm.Boot()[0]
	boot := host + 1
	addHook(t, func(step *shm.Step) error {
		if step.Op == shm.OpBootID {
			step.Value = boot
		}
		return nil
	})
	addHook(t, atStep(&countdown, func() {
		boot = host
		s, err := openSmall(path, lfhash.Options{})
		must(t, err)
		c = &client{Store: s, want: sp.want.clone()}
		must(t, errors.Join(c.overwrite(0, 48, 100), c.Close()))
		boot = host + 1
	}))
	for step := int64(1); ; step += scaled[int64](13, 1) {
		must(t, os.RemoveAll(path))
		sp.writeTo(t, path)
		c, countdown = nil, step
		s, err := openSmall(path, lfhash.Options{})
		if countdown = 0; err != nil {
			t.Fatalf("with a writer at step %d: %v", step, err)
		}
		if c == nil {
			must(t, s.Close())
			return
		}
		must(t, errors.Join(c.want.heldBy(s), s.Close()))
	}
}
