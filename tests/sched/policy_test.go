//go:build linux && lfhashhook

package sched

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/lfhash/store/shm"
)

// policy chooses the runnable process that takes the next step, and may doom it. last took the
// step before; it is nil at the start, and if that process cannot go on.
type policy interface {
	pick(w *world, last *process) *process
}

// inOrder runs each process to its end.
type inOrder struct{}

func (inOrder) pick(w *world, last *process) *process {
	if last != nil {
		return last
	}
	return w.processes[bits.TrailingZeros(w.runnable())]
}

// anyOf returns a random process of a set that is not empty.
func (w *world) anyOf(set uint, random *rand.Rand) *process {
	for range random.IntN(bits.OnesCount(set)) {
		set &= set - 1
	}
	return w.processes[bits.TrailingZeros(set)]
}

// randomWalk switches at random: rarely in general, and often before steps on one part of the file.
// Races hide in windows of a step or two, and need the others to get far meanwhile.
type randomWalk struct {
	random *rand.Rand
	stay   int // the mean number of steps between switches
	hot    part
}

func newRandomWalk(random *rand.Rand) *randomWalk {
	return &randomWalk{random, oneOf(random, 2, 8, 32, 128, 512), oneOf(random,
		partNone, partCurrInd, partProt, partNext, partSeat, partSlot, partProgress, partArena, partH, partTally)}
}

func (r *randomWalk) pick(w *world, last *process) *process {
	if last != nil && r.random.IntN(r.stay) != 0 && (w.partOf(last.pending) != r.hot || r.random.IntN(6) != 0) {
		return last
	}
	return w.anyOf(w.runnable(), r.random)
}

// pct is probabilistic concurrency testing (Burckhardt, Kothari, Musuvathi and Nagarakatte): the
// process of highest priority runs, and at a few random steps it drops to the lowest.
type pct struct {
	order   []int // the processes by falling priority
	changes []int
}

func newPCT(random *rand.Rand, processes, steps int) *pct {
	p := &pct{order: random.Perm(processes)}
	for range 1 + random.IntN(8) {
		p.changes = append(p.changes, random.IntN(steps))
	}
	return p
}

func (p *pct) pick(w *world, last *process) *process {
	if last != nil && slices.Contains(p.changes, w.steps) {
		p.order = append(slices.DeleteFunc(p.order, func(id int) bool { return id == last.id }), last.id)
	}
	return w.processes[p.order[slices.IndexFunc(p.order, func(id int) bool { return w.runnable()>>id&1 != 0 })]]
}

// killing dooms the process that another policy chooses, at the given steps of the run.
type killing struct {
	policy
	at []int
}

func (k *killing) pick(w *world, last *process) *process {
	p := k.policy.pick(w, last)
	if i := slices.Index(k.at, w.steps); i >= 0 {
		k.at, p.doomed = slices.Delete(k.at, i, i+1), true
	}
	return p
}

// move lets a process take at least one step, and go on until it reaches a point.
type move struct {
	process int
	until   point
	kill    bool // it dies there
	// optional moves may find the process finished. For any other, that means that the store has
	// changed and the scenario no longer sets up what it claims to.
	optional bool
}

// point recognises where a process stands.
type point func(*world, *process) bool

func after(mark string) point {
	return func(_ *world, p *process) bool { return slices.Contains(p.passed, mark) }
}

func before(op shm.Op, what part) point {
	return func(w *world, p *process) bool { return p.pending.Op == op && w.partOf(p.pending) == what }
}

// returned is the point between two operations.
func returned(_ *world, p *process) bool { return p.opSteps == 0 }

// staging is the point at which a writer has reserved room, and is about to write its record.
func staging(w *world, p *process) bool {
	return p.filling == 0 && before(shm.OpWrite, partArena)(w, p)
}

func runs(id int, until point) move { return move{process: id, until: until} }
func dies(id int, at point) move    { return move{process: id, until: at, kill: true} }

func finishes(id int) move {
	return move{process: id, until: func(*world, *process) bool { return false }, optional: true}
}

func mayRun(id int, until point) move { return move{process: id, until: until, optional: true} }

// scripted makes its moves, and leaves the rest of the run to another policy.
type scripted struct {
	moves []move
	rest  policy
	begun bool // the first move has had its one step
	over  bool
}

func (s *scripted) pick(w *world, last *process) *process {
	for len(s.moves) > 0 {
		m := s.moves[0]
		p := w.processes[m.process]
		if !p.finished && (!s.begun || !m.until(w, p)) {
			s.begun = true
			return p
		}
		if p.finished && !m.optional {
			violate("script", "process %d finished with %d moves left", p.id, len(s.moves))
		}
		s.moves, s.begun = s.moves[1:], false
		if m.kill {
			p.doomed = true
			return p
		}
	}
	if !s.over {
		s.over, last = true, nil // any process may go on, and that is no preemption
	}
	return s.rest.pick(w, last)
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }
