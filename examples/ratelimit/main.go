// Ratelimit serves HTTP on loopback from several processes that share one limit for each client.
//
//	go run ./examples/ratelimit -port 8080 -limit 5 -window 1m
//	curl -i 'http://127.0.0.1:8080/?client=a'
//
// Kill any worker, or all of them: they are restarted, and the counts stand. No client ever gets
// more than its limit. A request whose worker dies before it answers may have been counted.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"
)

func main() {
	var l limiter
	flag.Int64Var(&l.limit, "limit", 100, "requests that a client may make in one window")
	flag.DurationVar(&l.window, "window", time.Minute, "length of a window, from the client's first request")
	port := flag.Int("port", 0, "port on 127.0.0.1; 0 picks a free one")
	workers := flag.Int("workers", 4, "number of worker processes")
	path := flag.String("worker", "", "run as a worker on this `store` (used by the supervisor)")
	flag.Parse()

	var err error
	switch {
	case l.limit < 1 || l.window <= 0 || *workers < 1 || flag.NArg() > 0:
		err = errors.New("-limit, -window and -workers must be positive, and there are no arguments")
	case *path != "":
		err = l.serve(*path)
	default:
		err = supervise(*port, *workers)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "ratelimit:", err)
		os.Exit(1)
	}
}

// supervise keeps workers running on one socket until it is interrupted. It never opens the store.
func supervise(port, workers int) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	dir, err := os.MkdirTemp("", "lfhash-ratelimit-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	if err != nil {
		return err
	}
	defer listener.Close()
	socket, err := listener.File()
	if err != nil {
		return err
	}
	defer socket.Close()
	fmt.Printf("listening on http://%s\n", listener.Addr())

	group, ctx := errgroup.WithContext(ctx)
	for range workers {
		group.Go(func() (err error) {
			for err == nil && ctx.Err() == nil {
				err = runWorker(ctx, filepath.Join(dir, "limits.lfh"), socket)
			}
			return err
		})
	}
	return group.Wait()
}

// runWorker runs one worker to its end. Being killed is no error, but giving up is.
func runWorker(ctx context.Context, path string, socket *os.File) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, self, append([]string{"-worker", path}, os.Args[1:]...)...)
	cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = os.Stdout, os.Stderr, []*os.File{socket}
	if _, err := cmd.StdinPipe(); err != nil { // its end tells the worker that we are gone
		return err
	}
	err = cmd.Run()
	if ctx.Err() != nil || cmd.ProcessState != nil && !cmd.ProcessState.Exited() {
		return nil
	}
	return err
}
