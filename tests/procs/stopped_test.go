//go:build linux && lfhashhook

package procs

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/lfhash/store/shm"
)

// halfCreated is a creator that has written some of its tables.
var halfCreated = trap{Op: shm.OpPopulate}

func TestStoppedCreatorOfAnEmptyFile(t *testing.T) {
	t.Parallel()
	at := site{Path: newPath(t, smallStore)}
	must(t, os.WriteFile(at.Path, nil, 0o600))
	creator, other := spawn(t), spawn(t)
	creator.haltAt(halfCreated, at.opening(), set("creator", "1"))
	creator.stop()

	other.send(nil, at.opening())
	text := other.fail(os.ErrDeadlineExceeded)
	for _, part := range []string{at.Path, "another process", "setting up", "resume or end it"} {
		if !strings.Contains(text, part) {
			t.Errorf("the error %q does not say %q", text, part)
		}
	}

	creator.resume()
	other.do(at.opening(), set("other", "2"))
	attach(t, at).expect("after the creator went on", model{"creator": {value: "1"}, "other": {value: "2"}})
}

func TestStoppedCreatorOfANewPathHoldsNobodyUp(t *testing.T) {
	t.Parallel()
	at := site{Path: newPath(t, 2*smallStore)}
	creator := spawn(t)
	creator.haltAt(halfCreated, at.opening(), set("creator", "1"))
	creator.stop()
	h := attach(t, at)
	h.do(set("other", "2"))
	creator.resume()
	h.expect("after the creator went on", model{"creator": {value: "1"}, "other": {value: "2"}})
	expectAlone(t, at.Path)
}

// churn overwrites keys until the store has migrated that many more times, and returns the most
// bytes that the file took meanwhile.
func churn(h handle, keys []call, migrations uint64) (peak int64) {
	h.t.Helper()
	const sampleEvery = 1000
	stats := h.stats()
	for n, goal := 0, stats.Migrations+migrations; stats.Migrations < goal; n++ {
		if err := keys[n%len(keys)].on(h.Store); err != nil {
			h.t.Fatal(err)
		}
		if n%sampleEvery == 0 {
			stats = h.stats()
			peak = max(peak, stats.AllocatedBytes)
		}
	}
	return peak
}

func TestThreeStoppedWriters(t *testing.T) {
	t.Parallel()
	for _, keys := range []int{1000, 30_000} {
		t.Run(fmt.Sprint(keys, " keys"), func(t *testing.T) {
			at := site{Path: newPath(t, 4*smallStore)}
			h, want, load := attach(t, at), model{}, numbered("key", keys, 100)
			h.do(load...)
			want.apply(load...)
			round := uint64(h.stats().Shards) // a migration for each shard
			usual := churn(h, load, 4*round)

			// The first two hold two tables each, which is the most that a seat can.
			var stopped []*process
			for i, place := range []trap{whileMoving, whileBuilt, beforeRecord} {
				p, calls := spawn(t), rewrites(fmt.Sprint("stopped", i), 1000, 100)
				p.do(at.opening())
				p.haltAt(place, calls...)
				p.stop()
				want.apply(calls[0])
				stopped = append(stopped, p)
			}
			rounds := uint64(8)
			if *exhaustive {
				rounds = 200
			}
			peak := churn(h, load, rounds*round)
			t.Logf("the file takes at most %d KiB as a rule, and %d KiB over %d migrations beside three stopped writers",
				usual>>10, peak>>10, rounds*round)
			if peak > 2*usual {
				t.Error("that is more than twice as much")
			}

			for _, p := range stopped {
				if seat := h.seatOf(p.pid); !seat.Alive || seat.Busy[0] == 0 {
					t.Errorf("a stopped writer has lost its seat or its table: %+v", seat)
				}
				p.resume()
			}
			h.expect("after the writers went on", want)
			h.compactFully(want)
		})
	}
}
