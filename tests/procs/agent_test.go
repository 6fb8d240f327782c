//go:build linux

package procs

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/lfhash/store/lfhash"
	"github.com/lfhash/store/shm"
)

// agentArg, as the only argument, makes the test binary an agent.
const agentArg = "agent"

func TestMain(m *testing.M) {
	var err error
	switch strings.Join(os.Args[1:], " ") {
	case agentArg:
		err = serve(os.Stdin, os.Stdout)
	case nurseryArg:
		err = runNursery()
	default:
		m.Run()
		stopNursery()
		return
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "agent:", err)
		unix.Exit(1)
	}
	unix.Exit(0) // a fork cannot run the runtime's exit hooks
}

// request asks an agent to make calls, up to the first that fails.
type request struct {
	Calls []call
	Trap  *trap `json:",omitempty"`
}

// trap halts an agent before a step of a request. The agent replies, and waits for a further
// request, which only lets it go on. A trap without Step, Mark or Op just reports the marks.
type trap struct {
	// Step halts before the step of that number, counted from 1.
	Step int `json:",omitempty"`
	// ChangesOnly leaves the steps that only read out of that count.
	ChangesOnly bool `json:",omitempty"`
	// Mark halts at that mark. With Op, it halts at the first such step after the mark.
	Mark string `json:",omitempty"`
	Op   shm.Op `json:",omitempty"`
	// NoSpace makes each attempt to reserve pages fail.
	NoSpace bool `json:",omitempty"`
}

// reply answers a request.
type reply struct {
	// Done counts the calls that have succeeded.
	Done int
	// Halted describes the step before which the trap sprang, if it did.
	Halted string `json:",omitempty"`
	// Marks counts the marks passed so far, if there is a trap.
	Marks map[string]int `json:",omitempty"`
	// PID is the agent's, in its own namespace, and Child that of the process that it has started.
	PID, Child int
	// Err is the text of a call's error, and Is that of the sentinel that it matches.
	Err, Is string `json:",omitempty"`
}

var sentinels = []error{lfhash.ErrReadOnly, fs.ErrExist, fs.ErrPermission, os.ErrDeadlineExceeded}

// agent is the far end of a process. It has one handle at a time.
type agent struct {
	in    *json.Decoder
	out   *json.Encoder
	store *lfhash.Store
	reply reply
}

// serve is an agent. It greets with an empty reply, and then answers requests until they end.
func serve(in io.Reader, out io.Writer) error {
	a := agent{in: json.NewDecoder(in), out: json.NewEncoder(out)}
	for req := (request{}); ; {
		a.reply = reply{PID: os.Getpid()}
		if err := a.handle(req); err != nil {
			a.reply.Err = err.Error()
			for _, sentinel := range sentinels {
				if errors.Is(err, sentinel) {
					a.reply.Is = sentinel.Error()
				}
			}
		}
		if err := a.out.Encode(a.reply); err != nil {
			return err
		}
		req = request{}
		if err := a.in.Decode(&req); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func (a *agent) handle(req request) error {
	defer a.arm(req.Trap)()
	for _, c := range req.Calls {
		if err := a.perform(c); err != nil {
			return err
		}
		a.reply.Done++
	}
	return nil
}

func (a *agent) perform(c call) (err error) {
	if job := jobs[c.Verb]; job != nil {
		return job(a, c)
	}
	if c.Verb == doOpen {
		a.store, err = c.Site.open()
		return err
	}
	return c.on(a.store)
}

// jobs holds the calls that are more than one call of the library.
var jobs = map[verb]func(*agent, call) error{}
