package lfhash

import "github.com/zeebo/xxh3"

// hash is a key's seeded XXH3. Its low bits choose the shard, its top 31 are the fingerprint.
type hash uint64

func (s *Store) hash(key []byte) hash { return hash(xxh3.HashSeed(key, s.seed) & s.tuning.hashMask) }

func (s *Store) shardOf(h hash) shardNum { return shardNum(uint32(h) & (s.shards - 1)) }

// fingerprint is from 1 to 2^31-1. Never being 0, it matches neither null nor del.
type fingerprint uint32

const fingerprintBits = 31

func (h hash) fingerprint() fingerprint { return max(fingerprint(h>>(64-fingerprintBits)), 1) }

// slot is old:1 | fingerprint:31 | offset:32, the offset in words from the table's start.
type slot uint64

const (
	null slot = 0
	del  slot = 1
	// old freezes a slot for migration. It keeps the value, so readers can ignore it.
	old slot = 1 << 63
)

func makeSlot(fp fingerprint, offset uint64) slot { return slot(fp)<<32 | slot(offset) }

func (s slot) fingerprint() fingerprint { return fingerprint(s << 1 >> 33) }
func (s slot) offset() uint64           { return uint64(uint32(s)) }
func (s slot) tagged() bool             { return s&old != 0 }
func (s slot) untagged() slot           { return s &^ old }
func (s slot) live() bool               { return s.untagged() > del }

// extent is an amount of table: slots, and words of arena.
type extent struct{ slots, words uint64 }

func (e extent) plus(o extent) extent  { return extent{e.slots + o.slots, e.words + o.words} }
func (e extent) covers(o extent) bool  { return e.slots >= o.slots && e.words >= o.words }
func (e extent) most(o extent) extent  { return extent{max(e.slots, o.slots), max(e.words, o.words)} }
func (e extent) least(o extent) extent { return extent{min(e.slots, o.slots), min(e.words, o.words)} }

// minus stops at zero.
func (e extent) minus(o extent) extent {
	o = o.least(e)
	return extent{e.slots - o.slots, e.words - o.words}
}

// packedExtent is flag:1 | slots:31 | words:32. Each word that holds one says what the flag means.
type packedExtent uint64

const extentFlag packedExtent = 1 << 63

func (e extent) pack() packedExtent { return packedExtent(e.slots<<32 | e.words) }

func (p packedExtent) extent() extent { return extent{uint64(p << 1 >> 33), uint64(uint32(p))} }
func (p packedExtent) flagged() bool  { return p&extentFlag != 0 }
