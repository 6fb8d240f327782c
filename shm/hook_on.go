//go:build lfhashhook

package shm

import "sync/atomic"

const hooked = true

// Hook runs before each step, on the goroutine that takes it, with no lock of this package held.
// It may block, or end the goroutine or the process.
type Hook func(*Step) error

var hook atomic.Pointer[Hook]

// SetHook installs h for the whole process. Nil removes it.
func SetHook(h Hook) { hook.Store(&h) }

// origin is a region's offset in the file.
type origin int64

func (o origin) plus(bytes int64) origin { return o + origin(bytes) }

func (o origin) step(op Op, word, bytes, value uint64) {
	_ = fire(&Step{Op: op, Offset: int64(o) + int64(word)*WordSize, Len: int64(bytes), Value: value})
}

func fire(step *Step) error {
	if h := hook.Load(); h != nil && *h != nil {
		return (*h)(step)
	}
	return nil
}
