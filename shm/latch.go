package shm

import (
	"sync/atomic"
	_ "unsafe" // for go:linkname
)

// Latch is a try-lock between the goroutines of one process. Unlike [sync.Mutex] it costs one
// locked instruction a round, not two.
type Latch struct{ held uint64 }

// TryLock takes the latch if it is free.
func (l *Latch) TryLock() bool { return atomic.CompareAndSwapUint64(&l.held, 0, 1) }

// Unlock frees the latch.
func (l *Latch) Unlock() { storeRelease(&l.held, 0) }

// Processor returns the number, below GOMAXPROCS, of the scheduler's processor that runs the
// caller. It is a hint: the goroutine may move at once.
func Processor() int {
	p := procPin()
	procUnpin()
	return p
}

// The runtime keeps these two linkable on purpose: go.dev/issue/67401.
//
//go:linkname procPin runtime.procPin
func procPin() int

//go:linkname procUnpin runtime.procUnpin
func procUnpin()

// Relax idles for a few microseconds at most, longer the more collisions there have been. When
// processors fight over a word, one of them then gets many turns while the line stays in its cache.
// It looks at nothing, so it waits for nobody.
func Relax(collisions int) {
	if !hooked {
		spin(128 << min(collisions, 3))
	}
}
