//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"syscall"

	"github.com/lfhash/store/lfhash"
)

// killInMigration freezes the workers again and again, until the file shows one of them half-way
// through a migration. It kills that one, and lets the others go on.
func killInMigration(ctx context.Context, store *lfhash.Store, team []*worker) error {
	var victim *worker
	err := await(ctx, "a worker to be inside a migration", func() (bool, error) {
		if err := freeze(team); err != nil {
			return false, err
		}
		state, err := store.Inspect()
		if err != nil {
			return false, err
		}
		for _, w := range team {
			if _, _, inside := migrationOf(state, w); inside {
				victim = w
				return true, nil
			}
		}
		return false, signalAll(team, syscall.SIGCONT)
	})
	if err != nil {
		return err
	}
	if err := victim.end(syscall.SIGKILL); err != nil {
		return err
	}

	state, err := store.Inspect()
	if err != nil {
		return err
	}
	seat, shard, inside := migrationOf(state, victim)
	if !inside || seat.Alive {
		return errors.New("the file does not show the killed worker dead inside its migration")
	}
	m := shard.Migration
	fmt.Printf("Killed worker %s (PID %d) with SIGKILL inside a migration. The file shows:\n", victim.name, seat.PID)
	fmt.Printf("  seat %d: dead, busy in tables %d and %d\n", seat.Seat, seat.Busy[0], seat.Busy[1])
	fmt.Printf("  shard %d: generation %d, moving from table %d to table %d, %d of %d chunks done\n",
		shard.Shard, shard.Generation, shard.CurrInd, m.To, m.Moved, m.Chunks)

	if err := signalAll(team, syscall.SIGCONT); err != nil {
		return err
	}
	return awaitRecovery(ctx, store, shard)
}

// migrationOf finds w's seat, and the shard whose records it has moved some but not all of.
func migrationOf(state lfhash.State, w *worker) (lfhash.SeatState, lfhash.ShardState, bool) {
	for _, seat := range state.Seats {
		for _, shard := range state.Shards {
			m := shard.Migration
			if seat.PID == w.cmd.Process.Pid && m != nil && seat.Busy == [2]int{shard.CurrInd, m.To} &&
				0 < m.Moved && m.Moved < m.Chunks {
				return seat, shard, true
			}
		}
	}
	return lfhash.SeatState{}, lfhash.ShardState{}, false
}

// awaitRecovery watches the survivors finish the migration of a shard, and reap the dead seat.
func awaitRecovery(ctx context.Context, store *lfhash.Store, was lfhash.ShardState) error {
	err := await(ctx, "the migration to end", func() (bool, error) {
		state, err := store.Inspect()
		if err != nil || state.Shards[was.Shard].Generation == was.Generation {
			return false, err
		}
		now := state.Shards[was.Shard]
		fmt.Printf("The other workers finished that migration:\n  shard %d: generation %d, in table %d\n",
			now.Shard, now.Generation, now.CurrInd)
		return true, nil
	})
	if err != nil {
		return err
	}
	err = await(ctx, "the dead seat to be reaped", func() (bool, error) {
		stats, err := store.Stats()
		return stats.DeadSeats == 0, err
	})
	if err == nil {
		fmt.Println("They also freed the dead worker's seat. Nobody ran a recovery step.")
	}
	return err
}
