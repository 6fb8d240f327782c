//go:build linux && lfhashhook

package faults

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"os"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

// image is a sparse file at one moment. Pages of zeros are left out, as cp leaves them out.
// Clones share pages, so a page is replaced and never changed.
type image struct {
	size  int64
	pages map[int64][]byte // by offset
}

func capture(t testing.TB, path string) image {
	t.Helper()
	file, err := os.Open(path)
	must(t, err)
	defer file.Close()
	im := image{pages: map[int64][]byte{}}
	im.size, err = file.Seek(0, io.SeekEnd)
	must(t, err)
	for at := int64(0); ; at += pageSize {
		if at, err = file.Seek(at, unix.SEEK_DATA); errors.Is(err, unix.ENXIO) {
			return im
		}
		must(t, err)
		at -= at % pageSize
		page := make([]byte, pageSize)
		if _, err := file.ReadAt(page, at); !errors.Is(err, io.EOF) {
			must(t, err)
		}
		if bytes.Count(page, []byte{0}) < pageSize {
			im.pages[at] = page
		}
	}
}

// writeTo replaces the contents of path. An existing file keeps its inode.
func (im image) writeTo(t testing.TB, path string) {
	t.Helper()
	file, err := os.Create(path)
	must(t, err)
	for at, page := range im.pages {
		_, err := file.WriteAt(page, at)
		must(t, err)
	}
	must(t, errors.Join(file.Truncate(im.size), file.Close()))
}

func (im image) clone() image { return image{im.size, maps.Clone(im.pages)} }

func (im image) equal(other image) bool {
	return im.size == other.size && maps.EqualFunc(im.pages, other.pages, bytes.Equal)
}

// offsets lists the pages in order.
func (im image) offsets() []int64 { return slices.Sorted(maps.Keys(im.pages)) }

func (im image) byteAt(at int64) byte {
	if page := im.pages[at-at%pageSize]; page != nil {
		return page[at%pageSize]
	}
	return 0
}

func (im image) bytes(at, n int64) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = im.byteAt(at + int64(i))
	}
	return b
}

func (im image) word(at int64) uint64 { return binary.LittleEndian.Uint64(im.bytes(at, wordSize)) }

// with returns a copy that holds b at the offset.
func (im image) with(at int64, b []byte) image {
	im = im.clone()
	for len(b) > 0 {
		start := at - at%pageSize
		page := make([]byte, pageSize)
		copy(page, im.pages[start])
		n := copy(page[at-start:], b)
		im.pages[start], at, b = page, at+int64(n), b[n:]
	}
	return im
}

func (im image) withWord(at int64, word uint64) image {
	return im.with(at, binary.LittleEndian.AppendUint64(nil, word))
}

func (im image) flipped(at int64, mask byte) image { return im.with(at, []byte{im.byteAt(at) ^ mask}) }

func (im image) zeroed(p span) image { return im.with(p.at, make([]byte, p.size)) }

func (im image) truncated(size int64) image { return image{size, im.pages} }
