//go:build linux

package lfhash

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/lfhash/store/shm"
)

// TestLookupAgreesWithItsTwin runs the assembly and the Go version on small tables, sound and
// damaged, and compares all results and every byte around the destination.
func TestLookupAgreesWithItsTwin(t *testing.T) {
	if !shm.HasLookup {
		t.Skip("this build has only the Go version")
	}
	valueSizes := []int{0, 1, 7, 8, 9, 15, 16, 17, 32, 33, 64, 65, 128, 200, maxLookupCopy, maxLookupCopy + 1}
	outcomes := map[string]int{}
	for seed := range uint64(scaled(5000)) {
		r := rand.New(rand.NewPCG(seed, 0))
		random := func(n int) []byte {
			b := make([]byte, n)
			for i := range b {
				b[i] = byte(r.Uint32())
			}
			return b
		}
		h := shape(1 + r.Uint64N(40))
		mem, at := shm.NewRegion(1<<14), tableSlots+h.size()
		var queries []shm.Query
		for range r.Uint64N(min(h.size(), 24) + 1) {
			key, value := random(r.IntN(40)), random(valueSizes[r.IntN(len(valueSizes))])
			fp := fingerprint(1 + r.Uint32N(64)<<25) // few enough to collide
			words := recordWords(len(key), len(value), never)
			writePlainRecord(mem.Writable(at, words*shm.WordSize), key, value)
			pos := h.home(fp)
			for mem.Load(tableSlots+pos) != 0 {
				pos = h.after(pos)
			}
			mem.Store(tableSlots+pos, uint64(makeSlot(fp, at)))
			at += words
			nearMiss := bytes.Clone(key)
			if len(key) > 0 {
				nearMiss[r.IntN(len(key))]++
			}
			queries = append(queries, shm.Query{Key: key, Fingerprint: uint32(fp)},
				shm.Query{Key: nearMiss, Fingerprint: uint32(fp)}, shm.Query{Key: key, Fingerprint: uint32(fp) + 1})
		}
		for range r.IntN(4) {
			i := tableSlots + r.Uint64N(h.size()+1)
			mem.Store(i, []uint64{0, uint64(del), r.Uint64(), mem.Load(i) ^ 1<<r.IntN(64)}[r.IntN(4)])
		}
		if r.IntN(4) == 0 {
			for pos := range h.size() {
				mem.Store(tableSlots+pos, mem.Load(tableSlots+pos)|uint64(old))
			}
		}
		words := at + r.Uint64N(3) - 1 // the last record may just fit, or just not
		mem = mem.Slice(0, words+r.Uint64N(20)-1)

		for _, q := range queries {
			used, spare := r.IntN(3), valueSizes[r.IntN(len(valueSizes))]
			q.Words = uint32(words)
			got, want := q, q
			gotBytes, wantBytes := make([]byte, used+spare+64), make([]byte, used+spare+64)
			got.Dst, want.Dst = gotBytes[:used:used+spare], wantBytes[:used:used+spare]
			s := sight(h) | sight([]uint64{0, 1, tableSlots, words - 1, words}[r.IntN(5)])<<32 // any words do as a guide
			shm.Lookup(&mem, uint64(s), &got)
			lookupInGo(mem, s, &want)
			if got.Pos != want.Pos || got.Slot != want.Slot || got.Length != want.Length || !bytes.Equal(gotBytes, wantBytes) {
				t.Fatalf("seed %d, key %x: assembly says %d, %#x, %d; Go says %d, %#x, %d",
					seed, q.Key, got.Pos, got.Slot, got.Length, want.Pos, want.Slot, want.Length)
			}
			switch {
			case slot(got.Slot) == del:
				outcomes["undecided"]++
			case !slot(got.Slot).live():
				outcomes["absent"]++
			case got.Length >= 0 && got.Length <= cap(got.Dst):
				outcomes["copied"]++
			default:
				outcomes["found"]++
			}
		}
	}
	if len(outcomes) != 4 {
		t.Errorf("not every outcome occurred: %v", outcomes)
	}
}
