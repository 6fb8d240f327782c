//go:build linux

// Crash kills a process in the middle of a migration, and shows that nothing is lost.
//
//	go run ./examples/crash
//
// Worker processes increment counters in one store. This process only watches, through a read-only
// handle, so whatever repairs the store is the workers' ordinary writing.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/lfhash/store/lfhash"
)

const (
	workers       = 4
	keysPerWorker = 25_000
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var err error
	if len(os.Args) == 4 && os.Args[1] == "worker" {
		err = work(ctx, os.Args[2], os.Args[3])
	} else {
		err = run(ctx)
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "crash:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	dir, err := os.MkdirTemp("/dev/shm", "lfhash-crash-")
	if err != nil {
		if dir, err = os.MkdirTemp("", "lfhash-crash-"); err != nil {
			return err
		}
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "counters.lfh")
	store, err := createAndWatch(path)
	if err != nil {
		return err
	}
	defer store.Close()

	var team []*worker
	for i := range workers {
		w, err := startWorker(path, strconv.Itoa(i))
		if err != nil {
			return err
		}
		defer w.end(syscall.SIGKILL) //nolint:errcheck // only an early return leaves it running
		team = append(team, w)
	}
	fmt.Printf("Started %d worker processes on %s.\n", workers, path)

	err = await(ctx, "the store to fill", func() (bool, error) {
		n, err := store.Len()
		return n == workers*keysPerWorker, err
	})
	if err != nil {
		return err
	}
	fmt.Printf("They grew it from empty to %d counters, and keep incrementing them.\n", workers*keysPerWorker)

	if err := killInMigration(ctx, store, team); err != nil {
		return err
	}
	return audit(store, team)
}

// createAndWatch creates the store and returns a read-only handle on it.
func createAndWatch(path string) (*lfhash.Store, error) {
	// With few shards, a migration is long enough to aim at.
	store, err := lfhash.Open(path, &lfhash.Options{Shards: 4, MaxSize: 32 << 20})
	if err != nil {
		return nil, err
	}
	if err := store.Close(); err != nil {
		return nil, err
	}
	return lfhash.Open(path, &lfhash.Options{ReadOnly: true})
}

// await polls until done reports true or an error.
func await(ctx context.Context, what string, done func() (bool, error)) error {
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("waiting for %s: %w", what, context.Cause(ctx))
		case <-time.After(time.Millisecond):
		}
	}
}

// audit ends the workers, and compares the store with what they acknowledged.
func audit(store *lfhash.Store, team []*worker) error {
	var total int64
	for _, w := range team {
		if err := w.end(syscall.SIGTERM); err != nil {
			return err
		}
		acked, err := w.acknowledged()
		if err != nil {
			return err
		}
		if err := verify(store, w.name, acked, w.killed); err != nil {
			return err
		}
		total += acked
	}
	if err := store.Check(); err != nil {
		return err
	}
	fmt.Printf("All %d acknowledged writes are in the store, and Check finds no damage.\n", total)
	return nil
}

var errMismatch = errors.New("the store differs from what was acknowledged")

// verify checks that a worker's counters hold its acknowledged increments and no others, except
// for the one that a killed worker had under way.
func verify(store *lfhash.Store, name string, acked int64, killed bool) error {
	for k := range int64(keysPerWorker) {
		key := counterKey(nil, name, k)
		value, found, err := store.Get(key)
		var got int64
		if found {
			got, err = strconv.ParseInt(string(value), 10, 64)
		}
		if err != nil {
			return err
		}
		want := (acked + keysPerWorker - 1 - k) / keysPerWorker
		underWay := killed && k == acked%keysPerWorker
		if got != want && (!underWay || got != want+1) {
			return fmt.Errorf("%w: %s is %d, not %d", errMismatch, key, got, want)
		}
	}
	return nil
}
