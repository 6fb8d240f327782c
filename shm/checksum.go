package shm

import (
	"encoding/binary"
	"hash/crc32"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum returns the CRC-32C of b.
func Checksum(b []byte) uint32 { return crc32.Checksum(b, castagnoli) }

// maxInlineSeal is about where the standard library's three streams make up for its four calls.
const maxInlineSeal = 512

// Seal fills the first word of b, which is one or more whole words: its upper half with head, and
// its lower half with the checksum of all that follows.
func Seal(b []byte, head uint32) {
	if hasSeal && len(b) <= maxInlineSeal && len(b)%WordSize == 0 {
		seal(&b[0], len(b), head)
		return
	}
	binary.LittleEndian.PutUint32(b[4:], head)
	binary.LittleEndian.PutUint32(b, Checksum(b[4:]))
}
