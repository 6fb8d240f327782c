package heap

import (
	"errors"

	"github.com/lfhash/store/shm"
)

// Layout places a heap in its file.
type Layout struct {
	// Start is the offset of the first slab, a multiple of [shm.MapAlign].
	Start int64
	// Indices is the highest index.
	Indices Index
}

// Offset returns where the slab of index i in class c begins.
func (l Layout) Offset(i Index, c Class) int64 {
	smallerClasses := (c.Capacity() - smallestSlab) / 3 // the sum of a geometric series
	return l.Start + int64(l.Indices)*smallerClasses.Bytes() + int64(i-1)*c.Capacity().Bytes()
}

// Heap is one process's handle on the slabs of a file.
type Heap struct {
	Layout
	file    *shm.File
	marks   shm.Array[Index, packedMarks]
	maxSize int64
}

// New returns a handle. marks has a word for each index, 0 included. maxSize caps the bytes of
// all slabs and of what precedes them; 0 is no cap.
func New(file *shm.File, layout Layout, marks shm.Region, maxSize int64) *Heap {
	return &Heap{layout, file, shm.Array[Index, packedMarks]{Region: marks}, maxSize}
}

// Marks returns the marks of index i.
func (h *Heap) Marks(i Index) Marks { return h.marks.Load(i).unpack() }

// Usage returns the least and the most that the file can have allocated, in bytes.
func (h *Heap) Usage() (reserved, allocated int64) {
	reserved, allocated = h.Start, h.Start
	for i := Index(1); i <= h.Indices; i++ {
		m := h.Marks(i)
		reserved += m.Reserved.Bytes()
		allocated += m.Allocated.Bytes()
	}
	return reserved, allocated
}

// Allocate is the paper's allocate. It gives index i, which the caller owns, at least the given
// pages and returns their class. Their bytes are arbitrary. If the slab has the pages already, it
// makes no system call. After an error the slab is as before, or empty if it was too small.
func (h *Heap) Allocate(i Index, pages Pages) (Class, error) {
	m := h.Marks(i)
	if m.Reserved >= pages {
		return m.Class, nil
	}
	if pages > MaxPages {
		return 0, errTableLimit
	}
	admit := h.underCap
	if pages-m.Reserved >= largeRequest {
		admit = h.Admit
	}
	if err := admit(pages - m.Reserved); err != nil {
		return 0, err
	}
	if m.Reserved == 0 || !m.Holds(pages) {
		if err := h.DeAlloc(i, 0); err != nil {
			return 0, err
		}
		c := classFor(pages)
		m = Marks{Class: c, used: m.used | 1<<c}
	}

	// The mark rises before the sum is taken, so of two racing processes at least one sees both.
	m.Allocated = max(m.Allocated, pages)
	h.marks.Store(i, m.pack())
	err := h.underCap(0)
	if err == nil {
		err = h.reserve(i, m.Class, m.Reserved, pages)
	}
	if err != nil {
		_ = h.DeAlloc(i, m.Reserved) // if this fails too, the marks tell the next owner
		return 0, err
	}
	m.Reserved = pages
	h.marks.Store(i, m.pack())
	return m.Class, nil
}

// DeAlloc is the paper's deAlloc. It frees all but the first keep pages of index i, which the
// caller owns.
func (h *Heap) DeAlloc(i Index, keep Pages) error {
	m := h.Marks(i)
	if keep = min(keep, m.Reserved); m.Allocated == keep {
		return nil
	}
	m.Reserved = keep
	h.marks.Store(i, m.pack())
	if err := h.punch(i, m.Class, keep); err != nil {
		return err
	}
	m.Allocated = keep
	h.marks.Store(i, m.pack())
	return nil
}

// Scrub frees the strays of index i, which the caller owns: pages that its marks know nothing of.
// On tmpfs, a reader that comes late to a punched slab allocates each page that it touches.
func (h *Heap) Scrub(i Index) error {
	m := h.Marks(i)
	for c := range Classes {
		if m.used&(1<<c) == 0 {
			continue
		}
		var keep Pages
		if c == m.Class {
			keep = m.Allocated
		}
		if err := h.punch(i, c, keep); err != nil {
			return err
		}
	}
	return nil
}

// Reaffirm reserves again what the marks of index i call reserved, for a file that was copied.
// The caller must keep the index from changing owner.
func (h *Heap) Reaffirm(i Index) error {
	m := h.Marks(i)
	return h.reserve(i, m.Class, 0, m.Reserved)
}

func (h *Heap) reserve(i Index, c Class, from, to Pages) error {
	return Explain(h.file, h.file.Reserve(h.Offset(i, c)+from.Bytes(), (to-from).Bytes()))
}

func (h *Heap) punch(i Index, c Class, from Pages) error {
	if from == c.Capacity() {
		return nil
	}
	err := h.file.Punch(h.Offset(i, c)+from.Bytes(), (c.Capacity() - from).Bytes())
	if errors.Is(err, shm.ErrTooBig) {
		return nil // the slab lies past the largest file that this filesystem allows: it has no pages
	}
	return Explain(h.file, err)
}
