package main

import (
	"context"
	"path/filepath"
)

// client is one process's way into an engine. AppendGet and Delete are spelled as in lfhash.
// A client copies what it keeps of its arguments.
type client interface {
	AppendGet(dst, key []byte) (out []byte, found bool, err error)
	Delete(key []byte) (deleted bool, err error)
	set(key, value []byte) error
	insert(key, value []byte) (inserted bool, err error)
	increment(key []byte) (int64, error)
	footprint() (footprint, error)
	Close() error
}

// batcher is a client that can also do a loop's whole batch in one call.
type batcher interface {
	batch(l *loop) error
}

// scanner is a client that can go over all its entries. Only lfhash is asked to.
type scanner interface {
	rangeAll(entries, valueSize int) error
	Check() error
}

// setup is what a worker process needs to open its client.
type setup struct {
	Engine    string
	Dir       string // the instance's own directory
	ZipfPath  string // a file of zipfSamples, if any job needs them
	ValueSize int
	Presize   int       // entries to make room for, where an engine takes such a hint
	Shards    int       // of lfhash
	Mimic     footprint // the store whose size the floor copies
}

func (s setup) path(name string) string { return filepath.Join(s.Dir, name) }

// sharing is how the workers of an engine reach the same data.
type sharing int

const (
	byHeap    sharing = iota // goroutines of one process
	byMapping                // processes that map one file
	bySocket                 // processes that talk to a server
)

// engine is a thing that holds data.
type engine struct {
	name    string
	sharing sharing
	// reclaims says that writes cause work in bursts: migrations or garbage collections.
	reclaims bool
	open     func(setup) (client, error)
	// installed, if set, returns the engine's version or why it cannot run.
	installed func() (version string, err error)
	// serve, if set, starts a server before the workers.
	serve func(context.Context, setup) (stop func(), err error)
}

var (
	lfhashEngine  = &engine{name: "lfhash", sharing: byMapping, reclaims: true, open: openLfhash}
	xsyncEngine   = &engine{name: "xsync", reclaims: true, open: openXsync, installed: xsyncVersion}
	fixedEngine   = &engine{name: "xsync-fixed", reclaims: true, open: openFixed}
	syncMapEngine = &engine{name: "sync.Map", reclaims: true, open: openSyncMap}
	lmdbEngine    = &engine{name: "LMDB", sharing: byMapping, open: openLMDB, installed: lmdbVersion}
	redisEngine   = &engine{name: "Redis", sharing: bySocket, open: openRedis, installed: redisVersion, serve: serveRedis}
	floorEngine   = &engine{name: "floor", sharing: byMapping, open: openFloor}

	engines = []*engine{lfhashEngine, xsyncEngine, fixedEngine, syncMapEngine, lmdbEngine, redisEngine, floorEngine}
)

// contender is an engine and a way to call it.
type contender struct {
	name      string
	engine    *engine
	batched   bool
	readsOnly bool
}

var (
	ours           = contender{name: "lfhash", engine: lfhashEngine}
	oursGetMany    = contender{name: "GetMany", engine: lfhashEngine, batched: true, readsOnly: true}
	xsyncPeer      = contender{name: "xsync", engine: xsyncEngine}
	fixedPeer      = contender{name: "xsync-fixed", engine: fixedEngine}
	syncMapPeer    = contender{name: "sync.Map", engine: syncMapEngine}
	lmdbPeer       = contender{name: "LMDB", engine: lmdbEngine}
	redisPeer      = contender{name: "Redis", engine: redisEngine}
	redisPipelined = contender{name: "Redis-pipelined", engine: redisEngine, batched: true}
	floorPeer      = contender{name: "floor", engine: floorEngine, readsOnly: true}

	// stores are the contenders that read and write.
	stores     = []contender{ours, xsyncPeer, fixedPeer, syncMapPeer, lmdbPeer, redisPeer, redisPipelined}
	contenders = append([]contender{oursGetMany, floorPeer}, stores...)
)

// holds reports whether c can take part in rows over d.
func (c contender) holds(d dataset) bool {
	switch c {
	case fixedPeer:
		return d.valueSize != wideValue
	case floorPeer, oursGetMany:
		return d != counterData
	}
	return true
}
