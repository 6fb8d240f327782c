//go:build linux && !lfhashhook

package procs

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lfhash/store/lfhash"
)

var growthKeys = flag.Int64("keys", 1_000_000, "how many keys the store grows to")

// Jobs on numbered keys. Their Args are the first number and the one after the last.
const (
	doFill   verb = "fill"
	doVerify verb = "verify"
	doSample verb = "sample" // verifies some of them, at random
	// doBecome takes N as its user and group id.
	doBecome verb = "become"
)

func init() {
	jobs[doFill] = func(a *agent, c call) error { return eachPair(c, 1, a.fill) }
	jobs[doVerify] = func(a *agent, c call) error { return eachPair(c, 1, a.verify) }
	jobs[doSample] = func(a *agent, c call) error { return eachPair(c, 1+(c.Args[1]-c.Args[0])/2000, a.verify) }
	jobs[doBecome] = func(_ *agent, c call) error {
		return errors.Join(syscall.Setgroups(nil), syscall.Setgid(int(c.N)), syscall.Setuid(int(c.N)))
	}
}

func span(v verb, from, to int64) call { return call{Verb: v, Args: []int64{from, to}} }

// eachPair calls fn with a 16-byte key and a 32-byte value for one number in each stride.
func eachPair(c call, stride int64, fn func(key, value []byte) error) error {
	key, value := []byte("numbered00000000"), make([]byte, 32)
	for n := c.Args[0] + rand.Int64N(stride); n < c.Args[1]; n += stride {
		binary.BigEndian.PutUint64(key[8:], uint64(n))
		for i := 0; i < len(value); i += 8 {
			binary.LittleEndian.PutUint64(value[i:], uint64(n+int64(i))*0x9e3779b97f4a7c15)
		}
		if err := fn(key, value); err != nil {
			return fmt.Errorf("key %d: %w", n, err)
		}
	}
	return nil
}

func (a *agent) fill(key, value []byte) error { return a.store.Set(key, value) }

func (a *agent) verify(key, want []byte) error {
	var buf [32]byte
	got, ok, err := a.store.AppendGet(buf[:0], key)
	if err == nil && !bytes.Equal(got, want) {
		return fmt.Errorf("found %v, value %x, want %x", ok, string(got), want)
	}
	return err
}

// grow has the writers fill keys in rounds. During each, the reader checks what earlier rounds have
// acknowledged, again and again.
func grow(keys int64, reader *process, writers ...*process) {
	const rounds = 20
	parts := rounds * int64(len(writers))
	for part := int64(0); part < parts; {
		sample := span(doSample, 0, keys*part/parts)
		for _, w := range writers {
			w.send(nil, span(doFill, keys*part/parts, keys*(part+1)/parts))
			part++
		}
		reader.do(slices.Repeat([]call{sample}, int(1+keys/rounds/2000))...)
		for _, w := range writers {
			w.succeed()
		}
	}
}

const addressSpace = 4 << 30

// underUlimit makes the limit hold from before the Go runtime starts.
func underUlimit(cmd *exec.Cmd) {
	cmd.Args = append([]string{"sh", "-c", fmt.Sprintf(`ulimit -v %d && exec "$@"`, addressSpace>>10), "sh"}, cmd.Args...)
	cmd.Path = "/bin/sh"
}

func TestGrowth(t *testing.T) {
	t.Parallel()
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector does not start under ulimit -v")
	}
	keys := *growthKeys
	at := site{Path: newPath(t, 150*keys)}
	start := func(at site) *process {
		p := spawn(t, underUlimit)
		var limit unix.Rlimit
		if err := unix.Prlimit(p.pid, unix.RLIMIT_AS, nil, &limit); err != nil || limit.Cur != addressSpace {
			t.Fatalf("an agent's address space is limited to %d (%v)", limit.Cur, err)
		}
		p.do(at.opening())
		return p
	}
	first, second := start(at), start(at)
	reader, idleReader, idleWriter := start(at.readOnly()), start(at.readOnly()), start(at)
	watcher := attach(t, at.readOnly())
	empty := watcher.stats().AllocatedBytes

	began := time.Now()
	grow(keys, reader, first, second)
	stats := watcher.stats()
	t.Logf("from %d KiB to %d keys in %d MiB, in %v and %d migrations",
		empty>>10, stats.Entries, stats.AllocatedBytes>>20, time.Since(began).Round(time.Millisecond), stats.Migrations)
	if int64(stats.Entries) != keys {
		t.Errorf("the store has %d keys, want %d", stats.Entries, keys)
	}

	idleWriter.do(span(doFill, keys, keys+1000))
	idleReader.do(span(doVerify, 0, keys+1000))
	must(t, watcher.Check())
}

func TestReaderOfAnotherUser(t *testing.T) {
	t.Parallel()
	needRoot(t, "become another user")
	const nobody, keys = 65534, 40_000
	at := site{Path: newPath(t, 150*keys), Options: lfhash.Options{Perm: 0o444}}
	must(t, os.Chmod(filepath.Dir(at.Path), 0o755))
	writer, reader := spawn(t), spawn(t)
	writer.do(at.opening())
	if info, err := os.Stat(at.Path); err != nil || info.Mode() != 0o444 {
		t.Fatalf("the file is %v (%v)", info, err)
	}
	reader.send(nil, call{Verb: doBecome, N: nobody})
	if r := reader.receive(); r.Err != "" {
		t.Skipf("this system has no other user: %s", r.Err)
	}
	reader.send(nil, at.opening())
	reader.fail(fs.ErrPermission)

	reader.do(at.readOnly().opening())
	grow(keys, reader, writer)
	writer.send(nil, call{Verb: doCompact})
	reader.do(span(doVerify, 0, keys), call{Verb: doCheck})
	writer.succeed()
	reader.send(nil, set("key", "value"))
	reader.fail(lfhash.ErrReadOnly)
	if stats := attach(t, at.readOnly()).stats(); stats.Entries != keys || stats.Processes != 1 {
		t.Errorf("want %d entries, and no trace of the reader: %+v", keys, stats)
	}
}
