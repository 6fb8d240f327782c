package lfhash

import (
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lfhash/store/shm"
)

// seatPool holds the seats of one handle, which its goroutines borrow for one write at a time.
// They may wait for each other here, but never for another process.
type seatPool struct {
	seats atomic.Pointer[[]*seat] // nil on a read-only handle

	// locks is held while a seat's lock is won or dropped. A handle's own locks look free to it,
	// so without this two goroutines could both win the same one.
	locks sync.Mutex

	// queue lets one goroutine at a time look for a seat while all are borrowed.
	queue sync.Mutex
	// retryAt is when to look for a further seat again, after finding none.
	retryAt time.Time
}

const (
	seatTries = 3
	growRetry = 10 * time.Second
	// yields is how often a waiting goroutine yields before it starts to sleep.
	yields = 200
)

func (p *seatPool) all() []*seat {
	if seats := p.seats.Load(); seats != nil {
		return *seats
	}
	return nil
}

func (p *seatPool) owns(n seatNum) bool {
	return slices.ContainsFunc(p.all(), func(w *seat) bool { return w.number == n })
}

// takeSeat adds the lowest free seat from first on to the pool. It returns nil if there is none.
func (s *Store) takeSeat(first seatNum) (*seat, error) {
	s.pool.locks.Lock()
	defer s.pool.locks.Unlock()
	for p := first; p < seatNum(s.seats) && !s.closed.Load(); p++ {
		if s.pool.owns(p) {
			continue
		}
		w, err := s.sitAt(p)
		if w != nil {
			seats := append(slices.Clone(s.pool.all()), w)
			s.pool.seats.Store(&seats)
		}
		if w != nil || err != nil {
			return w, err
		}
	}
	return nil, nil
}

func (s *Store) takeFirstSeat() (*seat, error) {
	w, err := s.takeSeat(0)
	// A process that reaps holds the dead seat for a moment. Look again, but do not wait for it.
	for try := 0; w == nil && err == nil && try < seatTries; try++ {
		runtime.Gosched()
		w, err = s.takeSeat(0)
	}
	if w == nil && err == nil {
		err = fmt.Errorf("%w: all %d seats are taken; close a handle, open read-only, or create the store with more seats",
			ErrNoSeat, s.seats)
	}
	return w, err
}

// borrow returns a seat for the caller alone, until it unlocks the seat's latch.
func (s *Store) borrow() (*seat, error) {
	if seats := s.pool.all(); len(seats) > 0 && !s.closed.Load() {
		w := seats[0]
		if len(seats) > 1 {
			// The same processor takes the same seat, so its lines stay in that processor's cache.
			w = seats[uint32(shm.Processor())%uint32(len(seats))]
		}
		if w.latch.TryLock() {
			return w, nil
		}
	}
	return s.waitForSeat()
}

func (s *Store) waitForSeat() (*seat, error) {
	if !s.closed.Load() {
		if w := s.pool.tryAny(); w != nil {
			return w, nil
		}
	}
	s.pool.queue.Lock()
	defer s.pool.queue.Unlock()
	for round := 0; ; round++ {
		switch {
		case s.closed.Load():
			return nil, ErrClosed
		case s.pool.all() == nil:
			return nil, ErrReadOnly
		}
		if w := s.pool.tryAny(); w != nil {
			return w, nil
		}
		if round > 0 || !s.grow() {
			pause(round)
		}
	}
}

func (p *seatPool) tryAny() *seat {
	for _, w := range p.all() {
		if w.latch.TryLock() {
			return w
		}
	}
	return nil
}

// grow takes one more seat, from the upper half so that goroutines never starve an Open.
func (s *Store) grow() bool {
	if len(s.pool.all()) >= runtime.GOMAXPROCS(0) || time.Now().Before(s.pool.retryAt) {
		return false
	}
	w, _ := s.takeSeat(seatNum(s.seats+1) / 2) // after an error too, the seats that we have will do
	if w == nil {
		s.pool.retryAt = time.Now().Add(growRetry)
	}
	return w != nil
}

func pause(round int) {
	shm.Mark("pause", uint64(round))
	if round < yields {
		runtime.Gosched()
	} else {
		time.Sleep(50 * time.Microsecond)
	}
}

// withSeat borrows a seat and runs fn with it, inside a guard.
func (s *Store) withSeat(fn func(w *seat) error) error {
	w, err := s.borrow()
	if err != nil {
		return err
	}
	err = w.run(func() error { return fn(w) })
	w.latch.Unlock()
	return err
}

// leaveSeats waits for each seat to be returned and keeps it for good. Only then may the locks be
// dropped: whoever wins one next takes its former owner for dead.
func (s *Store) leaveSeats() {
	s.pool.locks.Lock() // lets a takeSeat that missed the closed flag finish
	seats := s.pool.all()
	s.pool.locks.Unlock()
	for _, w := range seats {
		for round := 0; !w.latch.TryLock(); round++ {
			pause(round)
		}
		w.leases = nil
		_ = shm.Guarded(func() error { // in a truncated file there is nothing to vacate
			vacate(w.busy)
			return nil
		})
	}
}
