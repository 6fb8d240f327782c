// Wordcount counts the words of files in several processes that share one table.
//
//	go run ./examples/wordcount README.md docs/*.md | head
//
// A word is what stands between white space. The output has a count and a word on each line, the
// most frequent first. There is no merge step: every worker adds to the same counters.
package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/lfhash/store/lfhash"
)

func main() {
	workers := flag.Int("workers", 4, "number of worker processes")
	path := flag.String("worker", "", "run as a worker on this `store` (used by the parent)")
	flag.Parse()

	var err error
	switch {
	case flag.NArg() == 0 || *workers < 1:
		err = errors.New("usage: wordcount [-workers N] FILE [FILE...], with N at least 1")
	case *path != "":
		err = work(*path, flag.Args())
	default:
		err = run(*workers, flag.Args())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "wordcount:", err)
		os.Exit(1)
	}
}

// work is a worker process. The first one to open the store creates it.
func work(path string, files []string) error {
	store, err := lfhash.Open(path, nil)
	if err != nil {
		return err
	}
	defer store.Close()
	for _, name := range files {
		if err := countFile(store, name); err != nil {
			return err
		}
	}
	return nil
}

func countFile(store *lfhash.Store, name string) error {
	file, err := os.Open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	words := bufio.NewScanner(file)
	words.Split(bufio.ScanWords)
	for err == nil && words.Scan() {
		_, err = store.Add(words.Bytes(), 1)
	}
	if err = cmp.Or(err, words.Err()); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

type total struct {
	word  string
	count int64
}

func run(workers int, files []string) error {
	totals, err := count(workers, files)
	if err != nil {
		return err
	}
	slices.SortFunc(totals, func(a, b total) int {
		return cmp.Or(cmp.Compare(b.count, a.count), cmp.Compare(a.word, b.word))
	})
	out := bufio.NewWriter(os.Stdout)
	for _, t := range totals {
		fmt.Fprintln(out, t.count, t.word)
	}
	return out.Flush()
}

// count deals the files out to workers, and reads their table when all have finished.
func count(workers int, files []string) ([]total, error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "lfhash-wordcount-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "words.lfh")

	group, ctx := errgroup.WithContext(ctx)
	for w := range min(workers, len(files)) {
		cmd := exec.CommandContext(ctx, self, "-worker", path, "--")
		for i := w; i < len(files); i += workers {
			cmd.Args = append(cmd.Args, files[i])
		}
		cmd.Stderr = os.Stderr
		group.Go(cmd.Run)
	}
	if err := group.Wait(); err != nil {
		return nil, fmt.Errorf("a worker failed: %w", err)
	}
	return readTotals(path)
}

func readTotals(path string) (totals []total, err error) {
	store, err := lfhash.Open(path, &lfhash.Options{ReadOnly: true})
	if err != nil {
		return nil, err
	}
	defer store.Close()
	var parseErr error
	err = store.Range(func(word, value []byte) bool {
		t := total{word: string(word)}
		t.count, parseErr = strconv.ParseInt(string(value), 10, 64)
		totals = append(totals, t)
		return parseErr == nil
	})
	return totals, cmp.Or(err, parseErr)
}
