//go:build linux

package procs

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"sync"
	"testing"

	"golang.org/x/sys/unix"
)

// Starting a Go program costs several times more than all else in a kill. So tests that kill by the
// thousand get their agents from the nursery: a process that has started once, and forks on demand.
//
// A fork is a full process, which opens the store for itself. But only one thread of the Go runtime
// lives on in it, so it has no garbage collector and must not sleep. The nursery is itself such a
// fork, so that no other thread can hold a lock of the runtime at the moment of a copy.

// nurseryArg, as the only argument, makes the test binary the nursery.
const nurseryArg = "nursery"

// The nursery's descriptors. Each byte on the first orders a fork, which then takes its own
// connection to the test from the second.
const (
	ordersFD      = 0
	connectionsFD = 1
)

// fork copies the calling thread into a new child of the test, and reports whether this is the copy.
func fork() (child bool, err error) {
	pid, _, errno := unix.RawSyscall6(unix.SYS_CLONE, unix.CLONE_PARENT|uintptr(unix.SIGCHLD), 0, 0, 0, 0, 0)
	if errno != 0 {
		return false, fmt.Errorf("fork: %w", errno)
	}
	if pid != 0 {
		return false, nil
	}
	return true, unix.Prctl(unix.PR_SET_PDEATHSIG, uintptr(unix.SIGKILL), 0, 0, 0)
}

// runNursery returns in the nursery when the orders end, and in each fork when its agent does.
func runNursery() error {
	debug.SetGCPercent(-1)
	if err := warmUp(); err != nil {
		return err
	}
	if child, err := fork(); !child || err != nil {
		return err
	}
	if _, err := fmt.Println(os.Getpid()); err != nil {
		return err
	}
	for order := make([]byte, 1); ; {
		if n, err := unix.Read(ordersFD, order); n < 1 {
			return err
		}
		if child, err := fork(); err != nil {
			return err
		} else if child {
			return serveFork()
		}
	}
}

// warmUp has an agent open a store, so that no fork has to set up what is done once in a process.
func warmUp() error {
	dir, err := os.MkdirTemp("", "lfhash-procs-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	at := site{Path: dir + "/store.lfh"}
	at.Options.Shards, at.Options.Seats = 1, 1
	var requests bytes.Buffer
	if err := json.NewEncoder(&requests).Encode(request{Calls: []call{at.opening(), set("k", "v"), {Verb: doClose}}}); err != nil {
		return err
	}
	return serve(&requests, io.Discard)
}

func serveFork() error {
	rights := make([]byte, unix.CmsgSpace(4))
	if _, _, _, _, err := unix.Recvmsg(connectionsFD, make([]byte, 1), rights, 0); err != nil {
		return err
	}
	messages, err := unix.ParseSocketControlMessage(rights)
	if err != nil || len(messages) != 1 {
		return errors.Join(errors.New("no connection came"), err)
	}
	fds, err := unix.ParseUnixRights(&messages[0])
	if err != nil {
		return err
	}
	conn := os.NewFile(uintptr(fds[0]), "test")
	return serve(conn, conn)
}

// nursery is the test's end of it. It starts on first use.
var nursery struct {
	once    sync.Once
	process *process // its connection carries those of the forks
	orders  *os.File
}

func startNursery(t testing.TB) {
	orders, ordersIn, err := os.Pipe()
	must(t, err)
	defer orders.Close()
	p, far := connect(t)
	defer far.Close()
	cmd := command(nurseryArg, far)
	cmd.Stdin = orders
	must(t, cmd.Run())
	must(t, p.decoder.Decode(&p.pid))
	nursery.process, nursery.orders = p, ordersIn
}

func stopNursery() {
	if p := nursery.process; p != nil {
		_ = nursery.orders.Close()
		_, _ = unix.Wait4(p.pid, nil, 0, nil)
	}
}

// spawnFork is spawn for an agent that is soon killed.
func spawnFork(t testing.TB) *process {
	t.Helper()
	nursery.once.Do(func() { startNursery(t) })
	if nursery.process == nil {
		t.Fatal("the nursery did not start")
	}
	p, far := connect(t)
	raw, err := nursery.process.conn.SyscallConn()
	must(t, err)
	must(t, raw.Write(func(fd uintptr) bool {
		err = unix.Sendmsg(int(fd), []byte{0}, unix.UnixRights(int(far.Fd())), nil, 0)
		return !errors.Is(err, unix.EAGAIN)
	}))
	must(t, errors.Join(err, far.Close()))
	_, err = nursery.orders.Write([]byte{0})
	must(t, err)
	p.pid = p.succeed().PID
	t.Cleanup(p.kill)
	return p
}
