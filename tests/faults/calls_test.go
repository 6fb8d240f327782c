//go:build linux && lfhashhook

package faults

import (
	"bytes"
	"time"

	"github.com/lfhash/store/lfhash"
)

// call is a method of the store, applied to a key if it takes one.
type call struct {
	name   string
	perKey bool
	do     func(s *lfhash.Store, key []byte) error
}

func second[T any](_ T, err error) error        { return err }
func third[T, U any](_ T, _ U, err error) error { return err }

var filler = bytes.Repeat([]byte("v"), 300)

// calls has every method but Close. Reads come first, and those that remove keys last.
var calls = []call{
	{"Get", true, func(s *lfhash.Store, k []byte) error { return third(s.Get(k)) }},
	{"AppendGet", true, func(s *lfhash.Store, k []byte) error { return third(s.AppendGet(make([]byte, 1, 64), k)) }},
	{"TTL", true, func(s *lfhash.Store, k []byte) error { return third(s.TTL(k)) }},
	{"GetMany", true, func(s *lfhash.Store, k []byte) error { return s.GetMany([][]byte{k, {0}}, func(int, []byte) {}) }},
	{"Range", false, func(s *lfhash.Store, _ []byte) error { return second(contentsOf(s)) }},
	{"RangeEntries", false, func(s *lfhash.Store, _ []byte) error {
		return s.RangeEntries(func(lfhash.Entry) bool { return true })
	}},
	{"Len", false, func(s *lfhash.Store, _ []byte) error { return second(s.Len()) }},
	{"Stats", false, func(s *lfhash.Store, _ []byte) error { return second(s.Stats()) }},
	{"Inspect", false, func(s *lfhash.Store, _ []byte) error { return second(s.Inspect()) }},
	{"Check", false, func(s *lfhash.Store, _ []byte) error { return s.Check() }},
	{"Sync", false, func(s *lfhash.Store, _ []byte) error { return s.Sync() }},

	{"Insert", true, func(s *lfhash.Store, k []byte) error { return second(s.Insert(append([]byte("+"), k...), k)) }},
	{"Add", true, func(s *lfhash.Store, k []byte) error { return second(s.Add(k, 1)) }},
	{"Persist", true, func(s *lfhash.Store, k []byte) error { return second(s.Persist(k)) }},
	{"Expire", true, func(s *lfhash.Store, k []byte) error { return second(s.Expire(k, time.Hour)) }},
	{"Update", true, func(s *lfhash.Store, k []byte) error {
		return s.Update(k, func(old []byte, _ bool) ([]byte, error) { return old[:len(old)/2], nil })
	}},
	{"Set", true, func(s *lfhash.Store, k []byte) error { return s.Set(k, filler) }},
	{"CompareAndSwap", true, func(s *lfhash.Store, k []byte) error { return second(s.CompareAndSwap(k, filler, k)) }},
	{"Compact", false, func(s *lfhash.Store, _ []byte) error { return s.Compact() }},
	{"CompareAndDelete", true, func(s *lfhash.Store, k []byte) error { return second(s.CompareAndDelete(k, filler)) }},
	{"Delete", true, func(s *lfhash.Store, k []byte) error { return second(s.Delete(k)) }},
	{"Clear", false, func(s *lfhash.Store, _ []byte) error { return s.Clear() }},
}
