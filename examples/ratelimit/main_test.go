//go:build linux

package main

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/lfhash/store/examples/internal/exampletest"
)

func TestMain(m *testing.M) { exampletest.Main(m, main) }

const testWorkers = 3

// service is a running example.
type service struct {
	t    *testing.T
	out  *bufio.Reader
	url  string
	pids []int // oldest first
}

func startService(t *testing.T, limit int, window string) *service {
	cmd := exampletest.Command(t, "-workers", strconv.Itoa(testWorkers), "-limit", strconv.Itoa(limit), "-window", window)
	cmd.Stderr = os.Stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	s := &service{t: t, out: bufio.NewReader(out)}
	t.Cleanup(func() {
		if err := cmd.Wait(); !cmd.ProcessState.Success() {
			t.Errorf("the supervisor ended with %v", err)
		}
		for _, pid := range s.pids {
			if syscall.Kill(pid, 0) == nil {
				t.Errorf("worker %d has outlived the supervisor", pid)
			}
		}
	})
	s.scan("listening on %s\n", &s.url)
	s.awaitWorkers()
	return s
}

func (s *service) scan(format string, into any) {
	if _, err := fmt.Fscanf(s.out, format, into); err != nil {
		s.t.Fatalf("reading %q: %v", format, err)
	}
}

func (s *service) awaitWorkers() {
	for len(s.pids) < testWorkers {
		var pid int
		s.scan("worker %d is ready\n", &pid)
		s.pids = append(s.pids, pid)
	}
}

// kill kills the n oldest workers, and waits for their successors.
func (s *service) kill(n int) {
	for _, pid := range s.pids[:n] {
		if err := syscall.Kill(pid, syscall.SIGKILL); err != nil {
			s.t.Fatal(err)
		}
	}
	s.pids = s.pids[n:]
	s.awaitWorkers()
}

// Outcomes of a request, besides its positive number in the window.
const (
	refused    = 0
	unanswered = -1
)

// oneShot never reuses a connection, and so never repeats a request by itself.
var oneShot = http.Client{Transport: &http.Transport{DisableKeepAlives: true}}

func (s *service) request(client string) (number int) {
	resp, err := oneShot.Get(s.url + "/?client=" + client)
	if err != nil {
		return unanswered
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil {
		return unanswered
	}
	if resp.StatusCode == http.StatusTooManyRequests && resp.Header.Get("Retry-After") != "" {
		return refused
	}
	if _, err := fmt.Sscanf(string(body), "request %d of", &number); err != nil || resp.StatusCode != http.StatusOK {
		s.t.Errorf("unexpected answer %s: %s", resp.Status, body)
	}
	return number
}

func TestLimitIsExactAcrossRestarts(t *testing.T) {
	const limit = 12
	s := startService(t, limit, "1h")
	for n := 1; n <= limit+3; n++ {
		want := n
		if n > limit {
			want = refused
		}
		for _, client := range []string{"a", "b"} {
			if got := s.request(client); got != want {
				t.Fatalf("request %d of client %s: got %d, want %d", n, client, got, want)
			}
		}
		s.kill(1 + n%testWorkers) // every third time, all of them
	}
}

func TestLimitHoldsWhileRequestsAreCutOff(t *testing.T) {
	const limit, callers, killEvery = 1500, 6, 50
	s := startService(t, limit, "1h")
	outcomes := make(chan int, killEvery)
	var wg sync.WaitGroup
	for range callers {
		wg.Go(func() {
			for got := unanswered; got != refused && t.Context().Err() == nil; {
				got = s.request("a")
				outcomes <- got
			}
		})
	}
	go func() {
		wg.Wait()
		close(outcomes)
	}()

	served, cutOff, kills := map[int]bool{}, 0, 0
	for got := range outcomes {
		switch {
		case got == unanswered:
			cutOff++
		case got > limit || served[got]:
			t.Fatalf("request number %d is over the limit of %d, or was granted twice", got, limit)
		case got != refused:
			if served[got] = true; len(served)%killEvery == 0 {
				s.kill(1)
				kills++
			}
		}
	}
	t.Logf("%d requests served and %d cut off by %d kills", len(served), cutOff, kills)
	if len(served)+cutOff < limit || cutOff > kills*callers {
		t.Errorf("these do not account for the limit of %d", limit)
	}
}

func TestWindowEnds(t *testing.T) {
	s := startService(t, 1, "50ms")
	for range 3 {
		if got := s.request("a"); got != 1 {
			t.Fatalf("got %d for the first request of a window", got)
		}
		time.Sleep(60 * time.Millisecond)
	}
}
