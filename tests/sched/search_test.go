//go:build linux && lfhashhook

package sched

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// deviation departs from running each process to its end, lowest first.
type deviation struct {
	choice  int // counts the policy's choices
	process int
	kill    bool
}

// deviations is the seed of a run in a search, such as 12p1.40k0.
type deviations []deviation

const noDeviation = "none"

func (ds deviations) String() string {
	if len(ds) == 0 {
		return noDeviation
	}
	var parts []string
	for _, dev := range ds {
		verb := 'p'
		if dev.kill {
			verb = 'k'
		}
		parts = append(parts, fmt.Sprintf("%d%c%d", dev.choice, verb, dev.process))
	}
	return strings.Join(parts, ".")
}

func parseDeviations(t *testing.T, seed string) (ds deviations) {
	if seed == noDeviation {
		return nil
	}
	for text := range strings.SplitSeq(seed, ".") {
		var dev deviation
		var verb rune
		if _, err := fmt.Sscanf(text, "%d%c%d", &dev.choice, &verb, &dev.process); err != nil {
			t.Fatalf("seed %q: %v", seed, err)
		}
		dev.kill = verb == 'k'
		ds = append(ds, dev)
	}
	return ds
}

// fork is another choice that a run could have made.
type fork struct {
	deviation
	preempts int // the process that it stops or kills, or -1
}

// deviating follows its deviations, and lists the forks that come after the last.
type deviating struct {
	left    deviations
	choices int
	forks   []fork
}

func (dv *deviating) pick(w *world, last *process) *process {
	choice, p := dv.choices, inOrder{}.pick(w, last)
	dv.choices++
	if len(dv.left) > 0 {
		if dev := dv.left[0]; dev.choice == choice {
			dv.left, p = dv.left[1:], w.processes[dev.process]
			p.doomed = p.doomed || dev.kill
		}
		return p
	}
	preempts := -1
	if last != nil {
		preempts = last.id
		dv.forks = append(dv.forks, fork{deviation{choice, last.id, true}, preempts})
	}
	for _, q := range w.processes {
		if q != p && !q.finished {
			dv.forks = append(dv.forks, fork{deviation{choice, q.id, false}, preempts})
		}
	}
	return p
}

// search runs a scenario under every schedule that follows its opening with at most so many
// preemptions. To go on with any process after one has finished is no preemption.
type search struct {
	name string
	scenario
	opening     []move
	preemptions int   // 1 becomes 2 with -deep
	victims     []int // the only processes to preempt first, unless nil
	kills       bool  // a preemption may also be a death
	marks       []string
	inspect     func(*world)
}

func (se *search) explore(s *series) {
	s.t.Helper()
	if replaying() {
		se.from(s, parseDeviations(s.t, *seedFlag), 0)
		return
	}
	if *deepFlag && se.preemptions > 0 {
		se.preemptions = 2
	}
	se.from(s, nil, 0)
	if *piecesFlag == 1 {
		s.reached(se.marks...)
	}
}

func (se *search) from(s *series, seed deviations, preempted int) {
	s.t.Helper()
	pol := &deviating{left: seed}
	s.run(seed, &se.scenario, &scripted{moves: se.opening, rest: pol}, se.inspect)
	if len(pol.left) > 0 {
		s.t.Fatalf("run %v ended early: the store is not deterministic, or has changed", seed)
	}
	for _, f := range pol.forks {
		switch longer := append(slices.Clip(seed), f.deviation); {
		case replaying():
		case f.preempts < 0:
			se.from(s, longer, preempted)
		case preempted == se.preemptions || f.kill && !se.kills:
		case preempted > 0 || f.choice%*piecesFlag == *pieceFlag && (se.victims == nil || slices.Contains(se.victims, f.preempts)):
			se.from(s, longer, preempted+1)
		}
	}
}

func exploreAll(t *testing.T, searches ...search) {
	t.Helper()
	for _, se := range searches {
		t.Run(se.name, func(t *testing.T) { se.explore(newSeries(t)) })
	}
}

// With n and m steps, two processes have 2 schedules without a preemption, (n-1) + (m-1) with one,
// and 2(n-1)(m-1) with two.
func TestSearchLeavesNoScheduleOut(t *testing.T) {
	if *piecesFlag > 1 {
		t.Skip("a piece leaves schedules out")
	}
	ticks := func(n int) program { return reader(slices.Repeat([]op{do(opTick)}, n)...) }
	se := search{scenario: scenario{programs: []program{writer(ticks(3).ops...), ticks(4)}}, preemptions: 2}
	orders := map[string]bool{}
	se.inspect = func(w *world) {
		var order []byte
		for _, e := range w.history {
			order = append(order, byte(e.process))
		}
		orders[string(order)] = true
	}
	s := newSeries(t)
	se.explore(s)
	if want := 2 + 2 + 3 + 2*2*3; s.runs != want || len(orders) != want {
		t.Errorf("%d runs in %d different orders, want %d", s.runs, len(orders), want)
	}
}
