//go:build linux && cgo

package main

/*
#cgo LDFLAGS: -ldl
#cgo noescape shim_get
#cgo nocallback shim_get
#cgo noescape shim_write
#cgo nocallback shim_write
#include "lmdb_shim.h"
*/
import "C"

import "errors"

func lmdbVersion() (string, error) {
	if reason := C.shim_load(); reason != nil {
		return "", errors.New(C.GoString(reason))
	}
	return field(`([\d.]+)`, []byte(C.GoString(C.shim_version())))
}

// lmdbClient serves one goroutine.
type lmdbClient struct {
	shim *C.shim
	path string
}

func openLMDB(s setup) (client, error) {
	if _, err := lmdbVersion(); err != nil {
		return nil, err
	}
	path := s.path("data.mdb")
	cPath := []C.char(nil)
	for _, b := range []byte(path + "\x00") {
		cPath = append(cPath, C.char(b))
	}
	var shim *C.shim
	status := C.shim_open(&cPath[0], &shim) //nolint:gocritic // dupSubExpr, in the code that cgo generates
	return &lmdbClient{shim, path}, lmdbError(status)
}

func lmdbError(status C.int) error {
	if status == 0 {
		return nil
	}
	return errors.New(C.GoString(C.shim_strerror(status)))
}

func first(b []byte) *C.uint8_t {
	if len(b) == 0 {
		return nil
	}
	return (*C.uint8_t)(&b[0])
}

// AppendGet needs room for the value in dst.
func (c *lmdbClient) AppendGet(dst, key []byte) ([]byte, bool, error) {
	room := dst[len(dst):cap(dst)]
	r := C.shim_get(c.shim, first(key), C.size_t(len(key)), first(room), C.size_t(len(room)))
	return dst[:len(dst)+max(int(r.n), 0)], r.n >= 0, lmdbError(r.status)
}

func (c *lmdbClient) write(op C.enum_shim_op, key, value []byte) (int64, error) {
	r := C.shim_write(c.shim, op, first(key), C.size_t(len(key)), first(value), C.size_t(len(value)))
	return int64(r.n), lmdbError(r.status)
}

func (c *lmdbClient) set(key, value []byte) error {
	_, err := c.write(C.SHIM_SET, key, value)
	return err
}

func (c *lmdbClient) insert(key, value []byte) (bool, error) {
	n, err := c.write(C.SHIM_INSERT, key, value)
	return n == 1, err
}

func (c *lmdbClient) Delete(key []byte) (bool, error) {
	n, err := c.write(C.SHIM_DELETE, key, nil)
	return n == 1, err
}

func (c *lmdbClient) increment(key []byte) (int64, error) {
	return c.write(C.SHIM_INCREMENT, key, nil)
}

func (c *lmdbClient) footprint() (footprint, error) {
	bytes, err := allocatedBytes(c.path)
	return footprint{Bytes: bytes}, err
}

func (c *lmdbClient) Close() error {
	C.shim_close(c.shim)
	return nil
}
