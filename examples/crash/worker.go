//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"syscall"

	"github.com/lfhash/store/lfhash"
)

// work is a worker process. It increments its counters in turn, so that no write hides the loss of
// an earlier one, and acknowledges each increment with one byte on its standard output.
func work(ctx context.Context, path, name string) error {
	store, err := lfhash.Open(path, nil)
	if err != nil {
		return err
	}
	var key []byte
	for n := int64(0); err == nil && ctx.Err() == nil; n++ {
		key = counterKey(key[:0], name, n%keysPerWorker)
		if _, err = store.Add(key, 1); err == nil {
			_, err = os.Stdout.WriteString(".")
		}
	}
	return errors.Join(err, store.Close())
}

func counterKey(dst []byte, name string, k int64) []byte {
	return strconv.AppendInt(append(append(dst, name...), '/'), k, 10)
}

// worker is the parent's handle on a worker process.
type worker struct {
	name   string
	cmd    *exec.Cmd
	acks   string // the file that is its standard output
	killed bool
}

func startWorker(path, name string) (*worker, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	acks, err := os.Create(path + ".acks" + name)
	if err != nil {
		return nil, err
	}
	defer acks.Close()
	cmd := exec.Command(self, "worker", path, name)
	cmd.Stdout, cmd.Stderr = acks, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return &worker{name: name, cmd: cmd, acks: acks.Name()}, cmd.Start()
}

func (w *worker) acknowledged() (int64, error) {
	info, err := os.Stat(w.acks)
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

// end sends sig, unless the worker has ended already, and waits for its exit.
func (w *worker) end(sig syscall.Signal) error {
	if w.cmd.ProcessState != nil {
		return nil
	}
	if err := w.cmd.Process.Signal(sig); err != nil {
		return err
	}
	w.killed = sig == syscall.SIGKILL
	if err := w.cmd.Wait(); err != nil && !w.killed {
		return fmt.Errorf("worker %s: %w", w.name, err)
	}
	return nil
}

func signalAll(team []*worker, sig syscall.Signal) (err error) {
	for _, w := range team {
		if !w.killed {
			err = errors.Join(err, w.cmd.Process.Signal(sig))
		}
	}
	return err
}

// freeze returns once every worker has stopped, so that the file holds still.
func freeze(team []*worker) error {
	if err := signalAll(team, syscall.SIGSTOP); err != nil {
		return err
	}
	for _, w := range team {
		var status syscall.WaitStatus
		if _, err := syscall.Wait4(w.cmd.Process.Pid, &status, syscall.WUNTRACED, nil); err != nil {
			return err
		}
		if !status.Stopped() {
			return fmt.Errorf("worker %s has exited", w.name)
		}
	}
	return nil
}
