package main

import (
	"errors"
	"io/fs"
	"os"

	"github.com/edsrzf/mmap-go"
	"github.com/zeebo/xxh3"
)

const floorSeed = 0x243f6a8885a308d3

// floor does what no hash table in a mapping can avoid: it hashes the key, loads a slot, and
// copies the value that the slot points to. It neither probes nor compares keys, so the value is
// some other key's.
type floor struct {
	client    // nil: the floor only reads
	mapping   mmap.MMap
	slots     int
	valueSize uint64
}

// openFloor creates the file unless an earlier worker has.
func openFloor(s setup) (client, error) {
	path := s.path("floor")
	_, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = os.WriteFile(path, floorImage(s.Mimic, s.ValueSize), 0o600)
	}
	if err != nil {
		return nil, err
	}
	mapping, err := mapFile(path)
	return &floor{mapping: mapping, slots: int(s.Mimic.Slots), valueSize: uint64(s.ValueSize)}, err
}

// floorImage has the store's slots, and then records up to the store's size. Each slot holds the
// offset of a random record's value.
func floorImage(store footprint, valueSize int) []byte {
	const recordHeader = 8
	stride := recordHeader + keySize + valueSize
	arena := 8 * int(store.Slots)
	records := max((int(store.Bytes)-arena)/stride, 1)
	image := make([]byte, arena+records*stride)
	valueAt := func(record int) int { return arena + record*stride + recordHeader + keySize }

	var random prng
	value := newValue(valueSize)
	for record := range records {
		stampValue(value, random.next(), 0)
		copy(image[valueAt(record):], value)
	}
	for slot := 0; slot < arena; slot += 8 {
		le.PutUint64(image[slot:], uint64(valueAt(int(below(uint32(random.next()), records)))))
	}
	return image
}

func (f *floor) AppendGet(dst, key []byte) ([]byte, bool, error) {
	slot := below(uint32(xxh3.HashSeed(key, floorSeed)>>32), f.slots)
	offset := le.Uint64(f.mapping[8*slot:])
	return append(dst, f.mapping[offset:offset+f.valueSize]...), true, nil
}

func (f *floor) Close() error { return f.mapping.Unmap() }

func mapFile(path string) (mmap.MMap, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return mmap.Map(file, mmap.RDONLY, 0)
}
