//go:build linux

package main

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/lfhash/store/examples/internal/exampletest"
	"github.com/lfhash/store/lfhash"
)

func TestMain(m *testing.M) { exampletest.Main(m, main) }

var account = regexp.MustCompile(`(?s)^Started 4 worker processes on (\S+)\.\n` +
	`.*SIGKILL inside a migration.*dead, busy in tables.*finished that migration.*All [1-9]\d{5,} acknowledged writes`)

func TestCrash(t *testing.T) {
	out, err := exampletest.Command(t).CombinedOutput()
	t.Logf("\n%s", out)
	match := account.FindSubmatch(out)
	if err != nil || match == nil {
		t.Fatalf("want success and the whole account; the error is %v", err)
	}
	if _, err := os.Stat(filepath.Dir(string(match[1]))); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the store's directory was not removed: %v", err)
	}
}

func TestVerifyNoticesOneWrite(t *testing.T) {
	store, err := lfhash.Open(filepath.Join(t.TempDir(), "store"), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	const written = keysPerWorker + 10
	for n := range int64(written) {
		if _, err := store.Add(counterKey(nil, "w", n%keysPerWorker), 1); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		acked  int64
		killed bool
		want   error
	}{
		{written, false, nil},
		{written, true, nil},
		{written - 1, true, nil},
		{written - 1, false, errMismatch},
		{written - 2, true, errMismatch},
		{written + 1, true, errMismatch},
	} {
		if err := verify(store, "w", c.acked, c.killed); !errors.Is(err, c.want) {
			t.Errorf("%d written, %d acknowledged, killed %v: got %v, want %v", written, c.acked, c.killed, err, c.want)
		}
	}
}
