//go:build linux && lfhashhook

package faults

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/lfhash/store/lfhash"
	"github.com/lfhash/store/shm"
)

// churn runs a mix of calls that leaves the number of keys as it is.
func churn(s *lfhash.Store, keys, rounds int, opts ...lfhash.WriteOption) error {
	random, value := newRand(rounds), make([]byte, valueSize)
	for range rounds {
		a, b := keyOf(random.IntN(keys)), keyOf(random.IntN(keys))
		if err := errors.Join(third(s.Get(a)), s.Set(a, value, opts...), second(s.Delete(b)), second(s.Insert(b, value, opts...))); err != nil {
			return err
		}
	}
	return nil
}

// countHostCalls counts system calls and clock reads from now on, by kind.
func countHostCalls(t *testing.T) map[shm.Op]int {
	counts := map[shm.Op]int{}
	addHook(t, func(step *shm.Step) error {
		if isSystemCall(step) || step.Op == shm.OpClock {
			counts[step.Op]++
		}
		return nil
	})
	return counts
}

func TestSteadyChurnMakesNoSystemCall(t *testing.T) {
	type load struct{ shards, keys int }
	loads := []load{{1, 2000}, {4, 4000}, {lfhash.DefaultShards, 1000}, {lfhash.DefaultShards, 20_000}}
	for _, l := range append(loads, scaled(nil, []load{{lfhash.DefaultShards, 200_000}})...) {
		t.Run(fmt.Sprintf("%d keys in %d shards", l.keys, l.shards), func(t *testing.T) {
			c := newClient(open(t, storeIn(scratchDir(t)), lfhash.Options{Shards: l.shards}))
			must(t, c.add(l.keys, valueSize))
			rounds := max(4*l.keys, 400*l.shards)
			must(t, churn(c.Store, l.keys, 2*rounds))

			counts, migrations := countHostCalls(t), countMarks(t, "switched")
			must(t, churn(c.Store, l.keys, rounds))
			t.Logf("%d calls, %d migrations", 4*rounds, migrations.Load())
			if len(counts) > 0 || migrations.Load() < int64(l.shards) {
				t.Errorf("system calls and clock reads: %v", counts)
			}
		})
	}
}

func TestOnlyKeysWithATTLReadTheClock(t *testing.T) {
	c := newClient(open(t, storeIn(scratchDir(t)), lfhash.Options{Shards: 1}))
	must(t, c.add(1, valueSize))
	must(t, c.add(1, valueSize, lfhash.WithTTL(time.Hour)))
	counts := countHostCalls(t)
	for n, wantClock := range []bool{false, true} {
		for _, call := range calls {
			switch call.name {
			case "Get", "AppendGet", "TTL", "GetMany", "Update", "CompareAndSwap", "Delete":
				clear(counts)
				must(t, call.do(c.Store, keyOf(n)))
				if (counts[shm.OpClock] > 0) != wantClock {
					t.Errorf("%s of a key with TTL %v: %v", call.name, wantClock, counts)
				}
			}
		}
	}
}
