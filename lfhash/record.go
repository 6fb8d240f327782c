package lfhash

import (
	"encoding/binary"

	"github.com/lfhash/store/shm"
)

// recordHead is a record's first word: flags:4 | key length:10 | value length:18 | CRC-32C:32.
// A word of lengths follows if it is long, then a word of expiry if it has one, then the key, the
// value, and zeros up to a whole word. The CRC covers all that follows it.
type recordHead uint64

const (
	headLong    recordHead = 1 << 60 // the lengths are in the next word, key:32 | value:32
	headExpires recordHead = 1 << 61
	headUnknown recordHead = 3 << 62

	maxShortKey   = 1<<10 - 1
	maxShortValue = 1<<18 - 1
	crcSize       = 4
)

// plain reports whether the key follows this word directly.
func (h recordHead) plain() bool      { return h < headLong }
func (h recordHead) keyLen() uint64   { return uint64(h >> 50 & maxShortKey) }
func (h recordHead) valueLen() uint64 { return uint64(h >> 32 & maxShortValue) }

// plainWords returns the size of a plain record.
func (h recordHead) plainWords() uint64 { return 1 + wordsFor(h.keyLen()+h.valueLen()) }

func wordsFor(bytes uint64) uint64 { return (bytes + shm.WordSize - 1) / shm.WordSize }

func isLong(keyLen, valueLen int) bool { return keyLen > maxShortKey || valueLen > maxShortValue }

// recordWords returns the size of the record that writeRecord would write.
func recordWords(keyLen, valueLen int, expiry instant) uint64 {
	words := 1 + wordsFor(uint64(keyLen+valueLen))
	if isLong(keyLen, valueLen) {
		words++
	}
	if expiry != never {
		words++
	}
	return words
}

// writeRecord fills b, which has exactly the record's size.
func writeRecord(b, key, value []byte, expiry instant) {
	binary.LittleEndian.PutUint64(b[len(b)-shm.WordSize:], 0) // the padding
	head, body := plainHead(key, value), b[shm.WordSize:]
	if isLong(len(key), len(value)) {
		binary.LittleEndian.PutUint64(body, uint64(len(key))<<32|uint64(len(value)))
		head, body = headLong, body[shm.WordSize:]
	}
	if expiry != never {
		binary.LittleEndian.PutUint64(body, uint64(expiry))
		head, body = head|headExpires, body[shm.WordSize:]
	}
	copy(body[copy(body, key):], value)
	shm.Seal(b, uint32(head>>32))
}

// writePlainRecord is writeRecord for a short key and value that never expire.
func writePlainRecord(b, key, value []byte) {
	binary.LittleEndian.PutUint64(b[len(b)-shm.WordSize:], 0)
	body := b[shm.WordSize:]
	if n := len(key); n >= 8 && n <= 16 {
		binary.LittleEndian.PutUint64(body, binary.LittleEndian.Uint64(key))
		binary.LittleEndian.PutUint64(body[n-8:], binary.LittleEndian.Uint64(key[n-8:]))
	} else {
		copy(body, key)
	}
	copy(body[len(key):], value)
	shm.Seal(b, uint32(plainHead(key, value)>>32))
}

func plainHead(key, value []byte) recordHead {
	return recordHead(len(key))<<50 | recordHead(len(value))<<32
}

// record locates a record that lies inside its table. Offsets are in words.
type record struct {
	at, body         uint32
	keyLen, valueLen uint32
}

func (r record) payload() uint64 { return uint64(r.keyLen) + uint64(r.valueLen) }
func (r record) end() uint64     { return uint64(r.body) + wordsFor(r.payload()) }
func (r record) words() uint64   { return r.end() - uint64(r.at) }

// record parses the record that a live slot points to.
func (t *table) record(s slot) (record, instant, error) {
	at := s.offset()
	if at < t.shape.arena() || at >= t.mem.Len() {
		return record{}, never, t.corruptf("a slot points to word %d, outside the arena", at)
	}
	head := recordHead(t.mem.Load(at))
	keyLen, valueLen, body, expiry := head.keyLen(), head.valueLen(), at+1, never
	valid := head&headUnknown == 0
	if head&headLong != 0 && body < t.mem.Len() {
		lengths := t.mem.Load(body)
		keyLen, valueLen = lengths>>32, uint64(uint32(lengths))
		valid = valid && keyLen <= MaxKeySize && valueLen <= MaxValueSize
		body++
	}
	if head&headExpires != 0 && body < t.mem.Len() {
		expiry = instant(t.mem.Load(body))
		valid = valid && expiry > 0
		body++
	}
	if !valid || body+wordsFor(keyLen+valueLen) > t.mem.Len() {
		return record{}, never, t.corruptf("the record at word %d has an impossible header", at)
	}
	return record{uint32(at), uint32(body), uint32(keyLen), uint32(valueLen)}, expiry, nil
}

// contents returns the key and the value in the mapping itself. Callers never see these slices.
func (t *table) contents(r record) (key, value []byte) {
	if r.payload() == 0 {
		return []byte{}, []byte{} // the body may be the word after the table's last
	}
	b := t.mem.Bytes(uint64(r.body), r.payload())
	return b[:r.keyLen], b[r.keyLen:]
}

func (t *table) raw(r record) []byte { return t.mem.Bytes(uint64(r.at), r.words()*shm.WordSize) }

// verify checks the record's CRC.
func (t *table) verify(r record) error {
	if b := t.raw(r); binary.LittleEndian.Uint32(b) != shm.Checksum(b[crcSize:]) {
		return t.corruptf("the record at word %d fails its checksum", r.at)
	}
	return nil
}
