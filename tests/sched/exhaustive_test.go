//go:build linux && lfhashhook

package sched

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/lfhash/store/lfhash"
	"github.com/lfhash/store/shm"
)

var (
	// tiny tables migrate every few writes, in several chunks. All keys collide.
	tiny = lfhash.Tuning{ConstantHash: true, MinSlots: 1, MinWords: 1, ChunkSlots: 2}
	// roomy tables take the few small writes of a scenario without migrating.
	roomy = lfhash.Tuning{ConstantHash: true, MinSlots: 4, MinWords: 16}
)

// outgrow writes a value that neither kind of table has room for, and outgrowAgain one that the
// next table has no room for.
func outgrow(k key) op      { return set(k).sized(300) }
func outgrowAgain(k key) op { return set(k).sized(900) }

func churn(k key, rounds int) []op { return slices.Repeat([]op{set(k), on(opDelete, k)}, rounds) }

func two(tuning lfhash.Tuning, setup []op, first, second program) scenario {
	return scenario{tuning: tuning, setup: setup, warm: true, programs: []program{first, second}}
}

// TestPairs races each kind of write with each, on a key that is present, absent, or about to expire.
func TestPairs(t *testing.T) {
	writes := []op{
		set(a), on(opInsert, a), on(opDelete, a), on(opSwap, a), on(opDeleteIf, a), on(opAdd, a),
		on(opUpdate, a).lasting(2), on(opExpire, a).lasting(2), on(opPersist, a),
	}
	states := []struct {
		name        string
		setup, tick []op
	}{
		{"expiring", []op{set(a).lasting(1)}, []op{do(opTick)}},
		{"absent", nil, nil},
		{"present", []op{set(a)}, nil},
	}
	total := newSeries(t)
	for _, state := range states {
		for i, first := range writes {
			for j, second := range writes {
				// Only a tick makes the order matter. The quick pass takes each kind with the next.
				if *deepFlag && j < i && state.tick == nil || !thorough() && j != (i+1)%len(writes) {
					continue
				}
				se := search{
					scenario:    two(roomy, state.setup, writer(first), writer(append(slices.Clip(state.tick), second)...)),
					preemptions: 1,
				}
				t.Run(fmt.Sprintf("%s-%s-%s", state.name, first.kind, second.kind), func(t *testing.T) {
					s := total.part(t)
					se.explore(s)
					total.add(s.tally)
				})
			}
		}
	}
}

func TestTwoPreemptions(t *testing.T) {
	exploreAll(t,
		search{
			name: "Insert-Insert", preemptions: 2,
			scenario: two(roomy, nil, writer(on(opInsert, a)), writer(on(opInsert, a))),
		},
		search{
			name: "Add-Delete", preemptions: 2,
			scenario: two(roomy, []op{set(a)}, writer(on(opAdd, a)), writer(on(opDelete, a))),
		},
		search{
			name: "Get-Delete-Set", preemptions: 2,
			scenario: two(roomy, []op{set(a)}, writer(on(opDelete, a), set(a)), reader(get(a))),
		},
	)
}

// TestMigration races one migration with each thing that can meet it.
func TestMigration(t *testing.T) {
	race := func(name string, other program, marks ...string) search {
		return search{
			name: name, preemptions: 1, marks: append(marks, "switched"),
			scenario: two(tiny, []op{set(a), set(b)}, writer(outgrow(c)), other),
		}
	}
	cold := race("first-Get", reader(get(a)), "readAgain")
	cold.warm, cold.victims = false, []int{1}
	many := race("GetMany", reader(do(opGetMany)))
	many.victims = []int{1}
	death := race("death", writer(on(opAdd, a)), "redoTag", "redoMove")
	death.kills, death.victims = true, []int{0}
	// The quick paths leave keys that collide to the general ones.
	quick := func(se search) search {
		se.tuning.ConstantHash = false
		return se
	}
	// The write has seen that next is 0, and then meets a tag.
	tagged := race("tagged", writer(on(opDeleteIf, b)), "tag")
	tagged.opening = []move{runs(1, before(shm.OpLoad, partSlot)), runs(0, after("tag"))}
	// The write has found its slot, and takes access when another table has the same index.
	reused := quick(stalled("Insert-in-reused-index",
		two(tiny, []op{set(a)}, writer(on(opInsert, b)), writer(outgrow(b), outgrowAgain(c), set(d).sized(2700), set(a).sized(9000)))))
	exploreAll(t, cold, quick(many), death, tagged, reused,
		quick(race("Get", reader(get(a)))),
		quick(race("Set", writer(set(a)), "tag")),
		quick(race("Delete", writer(on(opDelete, a)), "tag")),
		race("CompareAndDelete", writer(on(opDeleteIf, a)), "tag"),
		race("migration", writer(outgrow(a)), "lostNewTable"),
		race("Check", reader(do(opCheck))),
	)
}

// keyIn returns a key of one of two shards, under the good hash.
func keyIn(shard uint64) key {
	m := image{shards: 2, seed: defaultSeed, hashMask: math.MaxUint64}
	return key(slices.IndexFunc(allKeys, func(name []byte) bool {
		s, _ := m.locate(name)
		return s == shard
	}))
}

// TestClaim has a race for each look that a claim takes. In each, process 0 has picked a free
// index, and is about to claim it when process 1 does.
func TestClaim(t *testing.T) {
	picked := runs(0, before(shm.OpLoad, partProt))
	// A builder holds nothing of its successor between these two points.
	published := []move{runs(1, after("published")), runs(1, before(shm.OpLoad, partNext))}
	race := func(name string, victim int, other []op, opening ...move) search {
		return search{
			name: name, preemptions: 1, victims: []int{victim}, opening: append([]move{picked}, opening...),
			scenario: two(tiny, []op{set(a)}, writer(outgrow(b)), writer(other...)),
		}
	}
	// Between two loads of process 0, the table before the index is retired and reused in another shard.
	x, y := keyIn(0), keyIn(1)
	reused := race("next-of-a-reused-index", 0, nil, published...)
	reused.scenario = scenario{
		shards: 2, tuning: lfhash.Tuning{MinSlots: 1, MinWords: 1},
		programs: []program{writer(outgrow(x)), writer(outgrow(y), outgrow(x))},
	}
	exploreAll(t, reused,
		race("unpublished", 0, []op{outgrow(c)}, runs(1, after("claimed"))),
		race("next", 0, []op{outgrow(c)}, published...),
		race("entered-late", 1, []op{outgrow(c), outgrowAgain(c)},
			runs(1, returned), runs(0, before(shm.OpLoad, partCurrInd))),
	)
}
