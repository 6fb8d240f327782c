//go:build linux && lfhashhook

package sched

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/lfhash/store/lfhash"
)

// freezing stops process 0 after some steps, until the others have finished.
type freezing struct {
	after  int
	random *rand.Rand

	frozen            bool
	first, migrations int // the count of switches at the freeze, and how many followed during it
}

func (f *freezing) pick(w *world, last *process) *process {
	victim, others := w.processes[0], w.runnable()&^1
	if !f.frozen && !victim.finished {
		if victim.steps < f.after {
			return victim
		}
		f.frozen, f.first = true, w.marks["switched"]
	}
	if others == 0 {
		if last != victim {
			f.migrations = w.marks["switched"] - f.first
		}
		return victim
	}
	if last != nil && last != victim && f.random.IntN(64) != 0 {
		return last
	}
	return w.anyOf(others, f.random)
}

// leastMigrations must pass before a frozen process resumes.
const leastMigrations = 3

// TestFreeze stops a process before each of its steps in turn. The others must finish within their
// bound on steps, and then it must resume unharmed and do no harm.
func TestFreeze(t *testing.T) {
	victims := []struct {
		name string
		deep bool
		ops  []op
	}{
		{"migration", false, []op{outgrow(a)}},
		{"writes", false, []op{on(opUpdate, a), on(opDelete, b), on(opExpire, a).lasting(1)}},
		{"reads", false, []op{get(a), do(opRange), do(opLen), do(opCheck)}},
		{"Open", false, []op{do(opClose), get(a)}},
		{"Clear", true, []op{do(opClear)}},
		{"Compact", true, []op{do(opCompact)}},
	}
	hashes := map[string]lfhash.Tuning{"truncated": {HashMask: truncatedHash}, "good": {}, "constant": {ConstantHash: true}}
	for _, victim := range victims {
		for hash, tuning := range hashes {
			for _, shards := range []int{1, 2} {
				if !thorough() && (victim.deep || hash != "truncated" || shards != 1) {
					continue
				}
				tuning.MinSlots, tuning.MinWords, tuning.ChunkSlots = 1, 1, 2
				sc := scenario{
					shards: shards, seats: 6, tuning: tuning, setup: []op{set(a), set(b)},
					programs: []program{
						writer(victim.ops...),
						writer(on(opAdd, a), outgrow(b), on(opDelete, b), set(b).sized(2000), do(opCompact), set(b).sized(7000), get(a)),
						writer(append(churn(c, 4), on(opInsert, d), do(opTick))...),
					},
				}
				t.Run(fmt.Sprintf("%s-%s-%d", victim.name, hash, shards), func(t *testing.T) { freezeEachStep(newSeries(t), sc) })
			}
		}
	}
}

func freezeEachStep(s *series, sc scenario) {
	freeze := func(step int) bool {
		pol := &freezing{after: step, random: rand.New(rand.NewPCG(uint64(step), 0))}
		sc.junk = junk(step) % junkKinds
		s.run(number(step), &sc, pol, func(*world) {
			if pol.frozen && pol.migrations < leastMigrations {
				violate("script", "only %d migrations passed during the freeze", pol.migrations)
			}
		})
		return pol.frozen
	}
	if replaying() {
		freeze(int(seedNumber(s.t)))
		return
	}
	for step := 1; freeze(step); {
		step++
	}
}

func seedNumber(t *testing.T) uint64 {
	n, err := strconv.ParseUint(*seedFlag, 10, 64)
	if err != nil {
		t.Fatal(err)
	}
	return n
}
