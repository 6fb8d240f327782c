//go:build linux

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/creack/pty"
)

// terminal is lfhash running on a pseudo-terminal of 80×24.
type terminal struct {
	t      *testing.T
	cmd    *exec.Cmd
	master *os.File
	seen   strings.Builder
}

func startOnTerminal(t *testing.T, env []string, args ...string) *terminal {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "lfhash", args...)
	cmd.Env = append([]string{"TERM=xterm-256color", "GORACE=" + os.Getenv("GORACE"), "GOCOVERDIR=" + os.Getenv("GOCOVERDIR")}, env...)
	master, err := pty.StartWithSize(cmd, &pty.Winsize{Cols: 80, Rows: 24})
	check(t, err)
	t.Cleanup(func() { master.Close() })
	return &terminal{t: t, cmd: cmd, master: master}
}

// read reports whether the program still has the terminal open.
func (term *terminal) read() bool {
	buf := make([]byte, 4096)
	n, err := term.master.Read(buf)
	term.seen.Write(buf[:n])
	return err == nil
}

func (term *terminal) await(text string) {
	term.t.Helper()
	for !strings.Contains(term.seen.String(), text) {
		if !term.read() {
			term.t.Fatalf("ended without %q: %q", text, &term.seen)
		}
	}
}

// finish types keys, waits for an exit status, and returns all that was shown.
func (term *terminal) finish(keys string, want int) string {
	term.t.Helper()
	_, err := term.master.WriteString(keys)
	check(term.t, err)
	for open := true; open; {
		open = term.read()
	}
	if got := exitStatus(term.cmd.Wait()); got != want {
		term.t.Fatalf("exit status %d, want %d: %q", got, want, &term.seen)
	}
	return term.seen.String()
}

func TestClearAsks(t *testing.T) {
	t.Parallel()
	path := newStore(t, nil, numbered(3)...)
	for _, c := range []struct {
		answer, count string
		status        int
	}{{"\n", "3\n", 1}, {"no\n", "3\n", 1}, {"\x04", "3\n", 1}, {"Y\n", "0\n", 0}} {
		term := startOnTerminal(t, nil, "clear", path)
		term.await("Delete 3 entries from " + path + "? [y/N]")
		term.finish(c.answer, c.status)
		if got := run(t, "lfhash", "count", path); got != c.count {
			t.Fatalf("after answering %q, count is %q", c.answer, got)
		}
	}
}

// The scripts, which have no terminal, check that there is no bar otherwise.
func TestProgressBarsOnATerminal(t *testing.T) {
	t.Parallel()
	path := newStore(t, nil, numbered(100)...)
	backup := filepath.Join(t.TempDir(), "backup.jsonl")
	for _, c := range [][]string{{"dumping", "dump", path, "-o", backup}, {"loading", "load", path, backup}, {"checking", "check", path}, {"compacting", "compact", path}} {
		mustMatch(t, startOnTerminal(t, nil, c[1:]...).finish("", 0), c[0]+` [█░]+ +\d+%\r\x1b\[K`)
		if shown := startOnTerminal(t, []string{"TERM=dumb"}, c[1:]...).finish("", 0); strings.Contains(shown, "\x1b") {
			t.Errorf("%s drew on a dumb terminal: %q", c[1], shown)
		}
	}
}

func TestTopFollowsTheStoreAndHonoursNoColor(t *testing.T) {
	t.Parallel()
	colour := regexp.MustCompile(`\x1b\[(\d+;)*3\d[;m]`)
	for _, noColor := range []string{"", "please"} {
		path := newStore(t, nil, numbered(42)...)
		top := startOnTerminal(t, []string{"NO_COLOR=" + noColor}, "top", path, "--interval", "50ms")
		top.await("42 entries")
		check(t, os.Remove(path))
		top.await("REMOVED")
		if shown := top.finish("q", 0); colour.MatchString(shown) != (noColor == "") {
			t.Errorf("NO_COLOR=%q: %q", noColor, shown)
		}
	}
}
