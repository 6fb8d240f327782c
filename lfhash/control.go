package lfhash

import (
	"iter"
	"math/bits"

	"github.com/lfhash/store/heap"
	"github.com/lfhash/store/shm"
)

type (
	// index names a table in the shared arrays. 0 is none.
	index = heap.Index
	// link is an index as next and busy store it.
	link uint64
	// shardNum and seatNum count from 0.
	shardNum uint32
	seatNum  uint32
)

// current is an element of currInd: generation:48 | index:16.
type current uint64

func (c current) index() index       { return index(uint16(c)) }
func (c current) generation() uint64 { return uint64(c >> 16) }

// successor returns the value that follows c when table i takes over.
func (c current) successor(i index) current { return current(c.generation()+1)<<16 | current(i) }

// protection is an element of prot: generation:48 | shard:16.
type protection uint64

func (p protection) shard() shardNum    { return shardNum(uint16(p)) }
func (p protection) generation() uint64 { return uint64(p >> 16) }

func (p protection) claimedFor(shard shardNum) protection {
	return protection(p.generation()+1)<<16 | protection(shard)
}

// Words of the file's first kibibyte, after the header.
const (
	wordBoot     = 8  // and 9: the boot under which the file was last known to be whole
	wordIdentity = 10 // the file whose pages the marks describe
	wordTop      = 16 // no index above it was ever claimed
	wordSeated   = 32 // a bit for each seat that was ever taken
	wordArrays   = 128

	// lineWords keeps data of different writers apart: processors fetch cache lines in pairs.
	lineWords = 16
	pageWords = heap.PageSize / shm.WordSize
)

// Compile-time checks: the bitmap fits before the arrays, and every index fits in 16 bits.
const (
	_ = uint(wordArrays - wordSeated - MaxSeats/64)
	_ = uint16(2*MaxShards + 2*MaxSeats)
)

// layout gives the first word of each shared array.
type layout struct {
	currInd, H, prot, next, marks, seats, tallies, end uint64

	tallyRow uint64 // words from one seat's tallies to the next seat's
	heap     heap.Layout
}

func roundUp(n, unit uint64) uint64 { return (n + unit - 1) / unit * unit }

func (h header) layout() layout {
	shards, seats := uint64(h.shards), uint64(h.seats)
	indices := 2*shards + 2*seats
	l := layout{end: wordArrays, tallyRow: roundUp(shards*tallyWords, lineWords)}
	place := func(words uint64) (start uint64) {
		start, l.end = l.end, l.end+roundUp(words, lineWords)
		return start
	}
	l.currInd = place(shards)
	l.H, l.prot, l.next, l.marks = place(indices+1), place(indices+1), place(indices+1), place(indices+1)
	l.seats = place(seats * seatWords)
	l.tallies = place(seats * l.tallyRow)
	// The page before the heap is never used, so punching it tests the filesystem at no risk.
	start := roundUp(l.end*shm.WordSize+heap.PageSize, shm.MapAlign)
	l.heap = heap.Layout{Start: int64(start), Indices: index(indices)}
	return l
}

func (l layout) controlBytes() int64 { return int64(l.end) * shm.WordSize }

// control is the shared state that precedes the heap.
type control struct {
	currInd shm.Array[shardNum, current]
	next    shm.Array[index, link]
	H       shm.Array[index, shape]
	prot    shm.Array[index, protection]
	heap    *heap.Heap
	words   shm.Region

	header
	layout  layout
	mapping *shm.Mapping
}

func mapControl(file *shm.File, h header) (control, error) {
	l := h.layout()
	m, err := file.Map(0, l.controlBytes())
	if err != nil {
		return control{}, err
	}
	c := control{header: h, layout: l, mapping: m, words: m.Region}
	perIndex := uint64(l.heap.Indices) + 1
	c.currInd.Region = c.words.Slice(l.currInd, uint64(h.shards))
	c.H.Region = c.words.Slice(l.H, perIndex)
	c.prot.Region = c.words.Slice(l.prot, perIndex)
	c.next.Region = c.words.Slice(l.next, perIndex)
	c.heap = heap.New(file, l.heap, c.words.Slice(l.marks, perIndex), h.maxSize)
	return c, nil
}

func (c *control) shardCount() shardNum { return shardNum(c.shards) }

func (c *control) validIndex(i uint64) bool { return i >= 1 && i <= uint64(c.heap.Indices) }

func (c *control) top() index { return index(min(c.words.Load(wordTop), uint64(c.heap.Indices))) }

func (c *control) raiseTop(i index) {
	for top := c.words.Load(wordTop); top < uint64(i) && !c.words.CAS(wordTop, top, uint64(i)); {
		top = c.words.Load(wordTop)
	}
}

// seated yields the seats that were ever taken. No other can have a busy word or a tally.
func (c *control) seated() iter.Seq[seatNum] {
	return func(yield func(seatNum) bool) {
		for first := uint32(0); first < c.seats; first += 64 {
			for set := c.words.Load(wordSeated + uint64(first/64)); set != 0; set &= set - 1 {
				p := first + uint32(bits.TrailingZeros64(set))
				if p >= c.seats || !yield(seatNum(p)) {
					return
				}
			}
		}
	}
}

func (c *control) markSeated(p seatNum) {
	at, bit := wordSeated+uint64(p/64), uint64(1)<<(p%64)
	for set := c.words.Load(at); set&bit == 0 && !c.words.CAS(at, set, set|bit); {
		set = c.words.Load(at)
	}
}
