//go:build !lfhashhook

package shm

const hooked = false

// origin is a region's place in the file, which only the hook needs.
type origin struct{}

func (origin) plus(int64) origin { return origin{} }

func (origin) step(Op, uint64, uint64, uint64) {}

func fire(step Step) (uint64, error) { return step.Value, nil }
