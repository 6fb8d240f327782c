//go:build linux

package procs

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// process is the test's end of an agent. Its methods end the test if the agent misbehaves.
type process struct {
	t       testing.TB
	pid     int // 0 once it has ended
	conn    *os.File
	decoder *json.Decoder
}

// patience turns a hang into a failure that names the agent. It is far beyond any real delay.
const patience = 5 * time.Minute

// connect returns a process that is yet to be started, and the far end of its connection.
func connect(t testing.TB) (p *process, far *os.File) {
	t.Helper()
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	must(t, err)
	must(t, unix.SetNonblock(fds[0], true))
	conn := os.NewFile(uintptr(fds[0]), "agent")
	return &process{t: t, conn: conn, decoder: json.NewDecoder(conn)}, os.NewFile(uintptr(fds[1]), "test")
}

// command prepares to run the test binary with one argument.
func command(arg string, conn *os.File) *exec.Cmd {
	cmd := exec.Command(fmt.Sprintf("/proc/%d/exe", os.Getpid()), arg)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = conn, conn, os.Stderr
	cmd.Env = append(os.Environ(), "GOMAXPROCS=1") // it starts sooner, and keeps to one seat
	return cmd
}

// spawn starts an agent that lives no longer than the test.
func spawn(t testing.TB, adjust ...func(*exec.Cmd)) *process {
	t.Helper()
	p, far := connect(t)
	cmd := command(agentArg, far)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	for _, fn := range adjust {
		fn(cmd)
	}
	err := errors.Join(cmd.Start(), far.Close())
	if errors.Is(err, syscall.EPERM) && cmd.SysProcAttr.Cloneflags != 0 {
		t.Skipf("this system allows no new namespace: %v", err)
	}
	must(t, err)
	p.pid = cmd.Process.Pid
	t.Cleanup(p.kill)
	must(t, cmd.Process.Release())
	p.succeed()
	return p
}

func (p *process) send(tr *trap, calls ...call) {
	p.t.Helper()
	must(p.t, json.NewEncoder(p.conn).Encode(request{calls, tr}))
}

// receive returns the next reply, which may report an error.
func (p *process) receive() (r reply) {
	p.t.Helper()
	must(p.t, p.conn.SetReadDeadline(time.Now().Add(patience)))
	if err := p.decoder.Decode(&r); err != nil {
		p.t.Fatalf("no reply from an agent: %v", err)
	}
	return r
}

// succeed returns the next reply, which must not report an error.
func (p *process) succeed() reply {
	p.t.Helper()
	r := p.receive()
	if r.Err != "" {
		p.t.Fatalf("call %d of an agent's request: %s", r.Done+1, r.Err)
	}
	return r
}

// do has the agent make the calls.
func (p *process) do(calls ...call) reply {
	p.t.Helper()
	p.send(nil, calls...)
	return p.succeed()
}

// fail returns the text of the next reply's error, which must match want.
func (p *process) fail(want error) string {
	p.t.Helper()
	r := p.receive()
	if r.Is != want.Error() {
		p.t.Fatalf("an agent's error is %q, want %q", r.Err, want)
	}
	return r.Err
}

// stop sends SIGSTOP, and returns once that has taken effect or the agent has exited.
func (p *process) stop() {
	p.t.Helper()
	p.signal(unix.SIGSTOP)
	must(p.t, unix.Waitid(unix.P_PID, p.pid, new(unix.Siginfo), unix.WSTOPPED|unix.WEXITED|unix.WNOWAIT, nil))
}

func (p *process) signal(sig unix.Signal) {
	p.t.Helper()
	if p.pid == 0 {
		p.t.Fatalf("%v for an agent that has ended", sig)
	}
	must(p.t, unix.Kill(p.pid, sig))
}

// kill sends SIGKILL, unless that was done before, and waits for the agent's end. It must be the
// signal that ends it, and no error may be waiting to be read.
func (p *process) kill() {
	p.t.Helper()
	if p.pid == 0 {
		return
	}
	defer p.conn.Close()
	p.signal(unix.SIGKILL)
	var status unix.WaitStatus
	_, err := unix.Wait4(p.pid, &status, 0, nil)
	if p.pid = 0; err != nil || status.Signal() != unix.SIGKILL {
		p.t.Errorf("an agent ended before it was killed: status %#x, %v", status, err)
	}
	must(p.t, p.conn.SetReadDeadline(time.Now().Add(patience)))
	for r := (reply{}); p.decoder.Decode(&r) == nil; {
		if r.Err != "" {
			p.t.Errorf("an agent failed before it was killed: %s", r.Err)
		}
	}
}
