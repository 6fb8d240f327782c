//go:build lfhashhook

package shm

import (
	"sync"
	"sync/atomic"
)

const hooked = true

// Hook runs before each step, on the goroutine that takes it, with no lock of this package held.
// It may block, or end the goroutine or the process. The step is valid until it returns.
type Hook func(*Step) error

var hook atomic.Pointer[Hook]

// SetHook installs h for the whole process. Nil removes it.
func SetHook(h Hook) {
	if h == nil {
		hook.Store(nil)
	} else {
		hook.Store(&h)
	}
}

// origin is a region's offset in the file.
type origin int64

func (o origin) plus(bytes int64) origin { return o + origin(bytes) }

func (o origin) step(op Op, word, bytes, value uint64) {
	if hook.Load() != nil {
		_, _ = fire(Step{Op: op, Offset: int64(o) + int64(word)*WordSize, Len: int64(bytes), Value: value})
	}
}

// steps spares an allocation for each step.
var steps = sync.Pool{New: func() any { return new(Step) }}

// fire returns the step's value as the hook left it.
func fire(step Step) (uint64, error) {
	h := hook.Load()
	if h == nil {
		return step.Value, nil
	}
	shared := steps.Get().(*Step)
	*shared = step
	err := (*h)(shared)
	step.Value = shared.Value
	steps.Put(shared)
	return step.Value, err
}
