//go:build linux && lfhashhook

package faults

import (
	"encoding/binary"
	"fmt"
	"testing"

	"github.com/lfhash/store/shm"
)

// An edit of FuzzDamage is a kind, a part of the file, a place in that part and an operand.
const editSize = 1 + 1 + 2 + wordSize

const (
	editXor = iota
	editSet
	editAdd
	editCopy     // another word of the same part
	editResealed // editXor, with the checksums of the table headers made right again
	editZeroPage
	editTruncate
	editKinds
)

func (sp specimen) edited(edits []byte) image {
	im, parts := sp.image, sp.parts()
	for ; len(edits) >= editSize; edits = edits[editSize:] {
		p := parts[int(edits[1])%len(parts)]
		wordOf := func(n uint64) int64 { return p.word(int64(n % uint64(p.size/wordSize))) }
		at, operand := wordOf(uint64(binary.LittleEndian.Uint16(edits[2:]))), binary.LittleEndian.Uint64(edits[4:])
		switch edits[0] % editKinds {
		case editXor:
			im = im.withWord(at, im.word(at)^operand)
		case editSet:
			im = im.withWord(at, operand)
		case editAdd:
			im = im.withWord(at, im.word(at)+operand)
		case editCopy:
			im = im.withWord(at, im.word(wordOf(operand)))
		case editResealed:
			im = sp.resealed(im.withWord(at, im.word(at)^operand))
		case editZeroPage:
			im = im.zeroed(span{at - at%pageSize, pageSize})
		case editTruncate:
			im = im.truncated(at + int64(operand%wordSize))
		}
	}
	return im
}

// Bits of FuzzDamage's mode.
const (
	modeMigrating = 1 << iota
	modeReadOnly
	modeRebooted
)

// FuzzDamage edits a specimen, and runs Salvage, Open, some calls and Salvage again. Each pair of
// bytes in script is a call and its key.
func FuzzDamage(f *testing.F) {
	const maxEdits, maxCalls = 16, 64
	all, path, host := specimens(f), storeIn(scratchDir(f)), shm.Boot()[0]
	var everyCall []byte
	for n := range calls {
		everyCall = append(everyCall, byte(n), byte(3*n))
	}
	for n := range all[modeMigrating].parts() {
		f.Add(byte(n%2*modeRebooted|modeMigrating), []byte{byte(n % editKinds), byte(n), 1, 0, 4, 0, 0, 0, 0, 0, 0, 0}, everyCall)
		f.Add(byte(n%2*modeReadOnly), []byte{editAdd, byte(n), 2, 0, 1, 0, 0, 0, 1, 0, 0, 0}, everyCall)
	}
	keys := all[0].want.keys()
	f.Fuzz(func(t *testing.T, mode byte, edits, script []byte) {
		all[mode&modeMigrating].edited(edits[:min(len(edits), maxEdits*editSize)]).writeTo(t, path)
		answerWith(t, shm.OpBootID, host+uint64(mode&modeRebooted))
		tr := newTrial(t)
		tr.damage = fmt.Sprintf("mode %#b", mode)
		_, _, _ = tr.salvage(path)
		s := tr.open(path, mode&modeReadOnly != 0)
		if s == nil {
			return
		}
		defer tr.close(s)
		for script = script[:min(len(script), 2*maxCalls)]; len(script) >= 2; script = script[2:] {
			_ = tr.apply(calls[int(script[0])%len(calls)], s, keys[int(script[1])%len(keys)])
		}
		_, _, _ = tr.salvage(path)
	})
}
