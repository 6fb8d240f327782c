package shm

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"
)

// MapAlign divides the offset of every mapping. It is the largest page size of amd64 and arm64.
const MapAlign = 64 << 10

// Mapping is a mapped part of a file. Its addresses stay its own for as long as it is reachable,
// so whoever uses its Region must keep it so, if need be with [runtime.KeepAlive].
type Mapping struct {
	Region Region
	file   *File
	offset int64
	span   *span
}

// Map maps n bytes at offset, which may lie past the end of the file.
func (f *File) Map(offset, n int64) (*Mapping, error) {
	if idle.excessive() {
		idle.collect()
	}
	sp := &span{set: &f.spans}
	attempt := func() (err error) {
		if sp.mem, err = sysMap(f.os, offset, n, f.writable, !f.inMemory); err == nil {
			f.spans.add(sp)
		}
		return err
	}
	err := f.call(OpMap, offset, n, attempt)
	if outOfAddresses(err) {
		idle.collect()
		err = f.call(OpMap, offset, n, attempt)
	}
	if outOfAddresses(err) {
		return nil, fmt.Errorf("mapping %d bytes: %w (raise ulimit -v or vm.max_map_count)", n, err)
	}
	if err != nil {
		return nil, lacking(err, "cannot share mappings")
	}
	var start origin
	m := &Mapping{
		Region: Region{start.plus(offset), unsafe.Pointer(unsafe.SliceData(sp.mem)), uint64(n) / WordSize},
		file:   f, offset: offset, span: sp,
	}
	runtime.AddCleanup(m, (*span).unmap, sp)
	return m, nil
}

// Populate enters n reserved bytes, from the given byte of the mapping on, into the page table in
// one call instead of one fault a page. It is advice: kernels before 5.14 ignore it.
func (m *Mapping) Populate(from, n int64) {
	_ = m.file.call(OpPopulate, m.offset+from, n, func() error {
		return sysPopulate(m.span.mem[from&^(MapAlign-1) : from+n])
	})
	runtime.KeepAlive(m)
}

// Retire says that the mapping will soon be unreachable. It stays usable until then.
func (m *Mapping) Retire() {
	m.span.set.mu.Lock()
	defer m.span.set.mu.Unlock()
	m.span.retire()
}

// span is the address range of a Mapping, which outlives the Mapping by one clean-up.
type span struct {
	set  *spanSet
	mem  []byte
	idle bool
}

// spanSet holds the spans of one file.
type spanSet struct {
	mu    sync.Mutex
	spans map[*span]struct{}
}

func (s *spanSet) add(sp *span) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.spans == nil {
		s.spans = map[*span]struct{}{}
	}
	s.spans[sp] = struct{}{}
}

// park detaches every span from the file and makes it fault, but keeps its addresses.
func (s *spanSet) park() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for sp := range s.spans {
		err = errors.Join(err, sysPark(sp.mem))
		sp.retire()
	}
	return err
}

func (sp *span) retire() {
	if !sp.idle {
		sp.idle = true
		idle.spans.Add(1)
		idle.bytes.Add(int64(len(sp.mem)))
	}
}

func (sp *span) unmap() {
	sp.set.mu.Lock()
	defer sp.set.mu.Unlock()
	delete(sp.set.spans, sp)
	_ = sysUnmap(sp.mem) // cannot fail for a range that we mapped
}

// idleSpans counts what was retired or parked since this package last forced a collection.
// The Go heap does not grow with it, so nothing else would prompt the collector.
type idleSpans struct{ spans, bytes atomic.Int64 }

var idle idleSpans

const (
	maxIdleSpans = 4096      // of the 65,530 mappings that Linux allows a process by default
	maxIdleBytes = 256 << 20 // under a limit on address space, which the Go heap needs too
)

func (i *idleSpans) excessive() bool {
	return i.spans.Load() > maxIdleSpans || i.bytes.Load() > maxIdleBytes && addressSpaceLimited()
}

func (i *idleSpans) collect() {
	i.spans.Store(0)
	i.bytes.Store(0)
	runtime.GC()
	runtime.GC() // gives the clean-ups that the first one queued time to run
}
