//go:build !lfhashhook

package shm

const hooked = false

// origin is a region's place in the file, which only the hook needs.
type origin struct{}

func (origin) plus(int64) origin { return origin{} }

func (origin) step(Op, uint64, uint64, uint64) {}

func fire(*Step) error { return nil }
