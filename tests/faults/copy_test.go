//go:build linux && lfhashhook

package faults

import (
	"errors"
	"os"
	"testing"

	"github.com/lfhash/store/lfhash"
	"github.com/lfhash/store/shm"
)

// A copy has holes where the original had reserved pages, and marks that still call them reserved.

// original writes a store whose tables are mostly unused, and so mostly zeros.
func original(t *testing.T, path string) contents {
	c := newClient(open(t, path, lfhash.Options{Shards: 8, Seats: 16}))
	must(t, errors.Join(c.add(600, valueSize), c.Close()))
	return c.want
}

// cp copies a store as a user would.
func cp(t *testing.T, from, to string) {
	t.Helper()
	must(t, run(t, "cp", "--sparse=always", from, to))
}

// wantSafeWrites takes the rest of the filesystem and writes to every page that the store thinks it has.
func wantSafeWrites(t *testing.T, sp space, want contents) {
	c := &client{Store: open(t, sp.path, lfhash.Options{}), want: want, next: len(want)}
	sp.neighbour.takeAll()
	c.brim(t)
	must(t, c.Compact())
	c.verify(t)
}

func TestCopyGetsItsPagesAgain(t *testing.T) {
	under(t, []limit{realTmpfs, realExt4}, func(t *testing.T, sp space) {
		from := storeIn(scratchDir(t))
		want := original(t, from)
		cp(t, from, sp.path)
		if diskUsage(t, sp.path) >= diskUsage(t, from) {
			t.Fatal("cp dropped no page")
		}
		wantSafeWrites(t, sp, want)
	})
}

func TestBackupCopiedOverTheOriginalGetsItsPagesAgain(t *testing.T) {
	under(t, []limit{realTmpfs, realExt4}, func(t *testing.T, sp space) {
		backup := storeIn(scratchDir(t))
		want := original(t, sp.path)
		cp(t, sp.path, backup)
		cp(t, backup, sp.path)
		wantSafeWrites(t, sp, want)
	})
}

func TestCopyStoresToNoPageBeforeReservingIt(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, sp specimen, path string) {
		sp.writeTo(t, path)
		fs := simulateFS(t, mib)
		for at := range sp.pages {
			must(t, fs.step(&shm.Step{Op: shm.OpPwrite, Offset: at, Len: pageSize}))
		}
		reaffirmed := countMarks(t, "reaffirm")
		want := sp.want.clone()
		c := &client{Store: open(t, path, lfhash.Options{}), want: want, next: 100}
		fs.takeAll()
		c.brim(t)
		must(t, want.heldBy(open(t, path, lfhash.Options{})))
		if reaffirmed.Load() != 1 {
			t.Errorf("two Opens reserved the pages %d times", reaffirmed.Load())
		}
	})
}

// Reserving cannot help where blocks are shared with a copy. A write may then fail, but the process
// and the data survive.
func TestReflinkCopyOnAFullFilesystem(t *testing.T) {
	under(t, []limit{realXFS}, func(t *testing.T, sp space) {
		want := original(t, sp.path)
		c := &client{Store: open(t, sp.path, lfhash.Options{}), want: want}
		must(t, run(t, "cp", "--reflink=always", sp.path, sp.path+".copy"))
		sp.neighbour.takeAll()
		if err := c.overwrite(0, 600, 5000); !errors.Is(err, lfhash.ErrCorrupt) {
			wantError(t, err, lfhash.ErrFull)
		} else {
			t.Log(err)
		}
		sp.neighbour.giveBack(sp.size)
		must(t, c.overwrite(0, 600, 5000))
		c.verify(t)
	})
}

func TestCopyWithoutRoomForItsPagesIsRefused(t *testing.T) {
	under(t, []limit{realTmpfs, realExt4}, func(t *testing.T, sp space) {
		from := storeIn(scratchDir(t))
		want := original(t, from)
		cp(t, from, sp.path)
		must(t, os.Remove(from))
		sp.neighbour.takeAll()
		sp.wantFull(t, second(lfhash.Open(sp.path, nil)))
		must(t, salvageHas(sp.path, want))

		sp.neighbour.giveBack(sp.size)
		wantSafeWrites(t, sp, want)
	})
}
