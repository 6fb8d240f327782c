//go:build linux && lfhashhook

package faults

import (
	"errors"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/lfhash/store/heap"
	"github.com/lfhash/store/shm"
)

// Allocate counts pages against MaxSize before it asks the filesystem for them.
func TestRefusedPagesStopCountingAgainstMaxSize(t *testing.T) {
	const limit, held = heap.Pages(20), heap.Pages(9)
	for name, refused := range map[string]struct {
		index heap.Index
		pages heap.Pages
	}{"a new slab": {2, 4}, "a slab that grows": {1, held + 4}} {
		t.Run(name, func(t *testing.T) {
			file, err := shm.Create(storeIn(scratchDir(t)), 0o600)
			must(t, err)
			t.Cleanup(func() { must(t, file.Close()) })
			h := heap.New(file, heap.Layout{Indices: 3}, shm.NewRegion(4), limit.Bytes())
			must(t, second(h.Allocate(1, held)))

			removeHook := addHook(t, func(step *shm.Step) error {
				if step.Op == shm.OpReserve {
					return unix.ENOSPC
				}
				return nil
			})
			_, err = h.Allocate(refused.index, refused.pages)
			removeHook()
			if !errors.Is(err, heap.ErrFull) {
				t.Fatalf("Allocate on a full filesystem: %v", err)
			}
			if reserved, allocated := h.Usage(); reserved != held.Bytes() || allocated != held.Bytes() {
				t.Errorf("reserved %d and allocated %d; want %d", reserved, allocated, held.Bytes())
			}
			must(t, second(h.Allocate(3, limit-held)))
		})
	}
}
