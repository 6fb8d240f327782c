package spool

import (
	"bufio"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"hash/maphash"
	"io"
	"slices"
)

const (
	digestBytes = 16
	// runLength digests take 8 MiB. Merging takes 4 KiB a run: 8 MiB for a billion keys.
	runLength = 1 << 19
)

// digest stands for a key. At 128 bits, a billion keys collide less than once in 10^20 loads,
// and then only a count in the summary is off by one.
type digest struct{ high, low uint64 }

func (d digest) compare(e digest) int {
	if d.high != e.high {
		return cmp.Compare(d.high, e.high)
	}
	return cmp.Compare(d.low, e.low)
}

// distinct counts different keys by an external merge sort of their digests.
type distinct struct {
	seeds     [2]maphash.Seed
	runLength int
	pending   []digest
	runs      tape
	// ends holds the offset in runs at which each sorted run ends.
	ends []int64
}

func newDistinct(runLength int) *distinct {
	return &distinct{
		seeds:     [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()},
		runLength: runLength,
		runs:      tape{capacity: memoryBytes},
	}
}

func (d *distinct) add(key []byte) error {
	d.pending = append(d.pending, digest{maphash.Bytes(d.seeds[0], key), maphash.Bytes(d.seeds[1], key)})
	if len(d.pending) < d.runLength {
		return nil
	}
	return d.endRun()
}

func (d *distinct) endRun() error {
	slices.SortFunc(d.pending, digest.compare)
	for _, k := range slices.Compact(d.pending) {
		var b [digestBytes]byte
		binary.LittleEndian.PutUint64(b[:], k.high)
		binary.LittleEndian.PutUint64(b[8:], k.low)
		if err := d.runs.write(b[:]); err != nil {
			return err
		}
	}
	d.pending, d.ends = d.pending[:0], append(d.ends, d.runs.size)
	return nil
}

func (d *distinct) count() (int, error) {
	if err := d.endRun(); err != nil {
		return 0, err
	}
	contents, err := d.runs.contents()
	if err != nil {
		return 0, err
	}
	var open runHeap
	var start int64
	for _, end := range d.ends {
		r := &run{in: bufio.NewReader(io.NewSectionReader(contents, start, end-start))}
		if more, err := r.advance(); err != nil {
			return 0, err
		} else if more {
			heap.Push(&open, r)
		}
		start = end
	}
	n := 0
	var last digest
	for len(open) > 0 {
		if n == 0 || open[0].head != last {
			n, last = n+1, open[0].head
		}
		switch more, err := open[0].advance(); {
		case err != nil:
			return 0, err
		case more:
			heap.Fix(&open, 0)
		default:
			heap.Pop(&open)
		}
	}
	return n, nil
}

// run is a cursor in a sorted run.
type run struct {
	in   *bufio.Reader
	raw  [digestBytes]byte
	head digest
}

func (r *run) advance() (bool, error) {
	if _, err := io.ReadFull(r.in, r.raw[:]); errors.Is(err, io.EOF) {
		return false, nil
	} else if err != nil {
		return false, tempError(err)
	}
	r.head = digest{binary.LittleEndian.Uint64(r.raw[:]), binary.LittleEndian.Uint64(r.raw[8:])}
	return true, nil
}

// runHeap keeps the run with the least head first.
type runHeap []*run

func (h runHeap) Len() int           { return len(h) }
func (h runHeap) Less(i, j int) bool { return h[i].head.compare(h[j].head) < 0 }
func (h runHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *runHeap) Push(r any)        { *h = append(*h, r.(*run)) }

func (h *runHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
