//go:build linux && !lfhashhook

package procs

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/lfhash/store/lfhash"
)

func TestRacingCreators(t *testing.T) {
	t.Parallel()
	const processes, rounds = 32, 3
	var racers []*process
	for range processes {
		racers = append(racers, spawn(t, func(cmd *exec.Cmd) {
			if cmd.SysProcAttr.Setpgid = true; len(racers) > 0 {
				cmd.SysProcAttr.Pgid = racers[0].pid
			}
		}))
	}
	for _, empty := range []bool{false, true} {
		for round := range rounds {
			at := site{Path: newPath(t, processes*smallStore)}
			at.Options.MustCreate = round == rounds-1
			if empty {
				must(t, os.WriteFile(at.Path, nil, 0o600))
			}
			race(t, racers, at)
		}
	}
}

// race lets a process group open one path, on one signal. All must end up in the same store, or
// with MustCreate exactly one.
func race(t *testing.T, racers []*process, at site) {
	writes := func(i int) []call {
		return []call{set(fmt.Sprint("racer", i), strconv.Itoa(i)), {Verb: doAdd, Key: "count", N: 1}}
	}
	for i, p := range racers {
		p.stop()
		at.Options.Shards = lfhash.DefaultShards >> (i % 3) // losers must drop their own options
		p.send(nil, append([]call{at.opening()}, writes(i)...)...)
	}
	must(t, unix.Kill(-racers[0].pid, unix.SIGCONT))

	want := model{}
	var winners []*process
	for i, p := range racers {
		if r := p.receive(); r.Err == "" {
			want.apply(writes(i)...)
			winners = append(winners, p)
		} else if !at.Options.MustCreate || r.Is != fs.ErrExist.Error() {
			t.Fatalf("racer %d: %s", i, r.Err)
		}
	}
	if at.Options.MustCreate && len(winners) != 1 {
		t.Errorf("%d processes created the store", len(winners))
	}
	h := attach(t, at.readOnly())
	h.expect("after the race", want)
	if stats := h.stats(); stats.Processes != len(winners) {
		t.Errorf("%d processes are in the store, want %d", stats.Processes, len(winners))
	}
	expectAlone(t, at.Path)
	for _, p := range winners {
		p.do(call{Verb: doClose})
	}
}
