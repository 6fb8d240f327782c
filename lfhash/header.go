package lfhash

import (
	"encoding/binary"
	"fmt"

	"github.com/lfhash/store/shm"
)

// FormatVersion is the version of the file format that this release writes.
const FormatVersion = 1

// The two magics differ in one byte, so that no read can see a mixture of them.
const (
	magicReady    = "lfhash\x00R"
	magicCreating = "lfhash\x00C"
	magicSize     = len(magicReady)
	headerSize    = 64
)

// header is the part of the file that never changes.
type header struct {
	shards, seats uint32
	maxSize       int64
	seed          uint64
	// writeFlags name features that a writer must know, but a reader need not. None is defined.
	writeFlags uint32
}

func (h header) encode() []byte {
	b := make([]byte, headerSize)
	copy(b, magicReady)
	binary.LittleEndian.PutUint32(b[8:], FormatVersion)
	binary.LittleEndian.PutUint32(b[16:], h.shards)
	binary.LittleEndian.PutUint32(b[20:], h.seats)
	binary.LittleEndian.PutUint64(b[24:], uint64(h.maxSize))
	binary.LittleEndian.PutUint64(b[32:], h.seed)
	binary.LittleEndian.PutUint32(b[40:], h.writeFlags)
	binary.LittleEndian.PutUint32(b[60:], shm.Checksum(b[:60]))
	return b
}

func (h header) plausible() bool {
	return h.shards >= 1 && h.shards <= MaxShards && h.shards&(h.shards-1) == 0 &&
		h.seats >= 1 && h.seats <= MaxSeats && h.maxSize >= 0
}

// fileState is what the first bytes of a file say about it.
type fileState uint8

const (
	stateForeign fileState = iota
	stateEmpty
	stateCreating
	stateReady
)

func readState(file *shm.File) (fileState, error) {
	magic := make([]byte, magicSize)
	n, err := file.ReadAt(magic, 0)
	switch string(magic[:n]) {
	case "":
		return stateEmpty, err
	case magicCreating:
		return stateCreating, err
	case magicReady:
		return stateReady, err
	}
	return stateForeign, err
}

// readHeader reads the header of a file whose state is ready.
func readHeader(file *shm.File) (header, error) {
	b := make([]byte, headerSize)
	n, err := file.ReadAt(b, 0)
	if err != nil {
		return header{}, err
	}
	h := header{
		shards:  binary.LittleEndian.Uint32(b[16:]),
		seats:   binary.LittleEndian.Uint32(b[20:]),
		maxSize: int64(binary.LittleEndian.Uint64(b[24:])),
		seed:    binary.LittleEndian.Uint64(b[32:]),

		writeFlags: binary.LittleEndian.Uint32(b[40:]),
	}
	version, flags := binary.LittleEndian.Uint32(b[8:]), binary.LittleEndian.Uint32(b[12:])
	// If the checksum is right for our version and no flags, others in their place are damage.
	binary.LittleEndian.PutUint64(b[8:], FormatVersion)
	ours := binary.LittleEndian.Uint32(b[60:]) == shm.Checksum(b[:60])
	switch {
	case n < headerSize:
		return h, corruptf("the file ends inside its header")
	case ours != (version == FormatVersion && flags == 0) || version == 0:
		return h, corruptf("the file header fails its checksum")
	case version > FormatVersion:
		return h, fmt.Errorf("%w: it has version %d, and this release reads up to %d; upgrade lfhash",
			ErrVersion, version, FormatVersion)
	case flags != 0:
		return h, fmt.Errorf("%w: it uses features (flags %#x) that this release lacks; upgrade lfhash", ErrVersion, flags)
	case !h.plausible():
		return h, corruptf("the file header holds impossible values")
	}
	return h, nil
}
