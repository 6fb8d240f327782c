package heap

// Index names the owner of one slab in each class. 0 is no index.
type Index uint32

// Pages is a size in pages.
type Pages uint32

// PageSize is the size of a page in bytes.
const PageSize = 4096

// Bytes returns the size in bytes.
func (p Pages) Bytes() int64 { return int64(p) * PageSize }

// Class is a size class.
type Class uint8

const (
	// Classes is the number of size classes.
	Classes Class = 10
	// MaxPages is the capacity of the largest class.
	MaxPages Pages = smallestSlab << (2 * (Classes - 1))

	smallestSlab Pages = 16
)

// Capacity returns the size of a slab of this class.
func (c Class) Capacity() Pages { return smallestSlab << (2 * c) }

// classFor returns the smallest class that holds the pages, which are at most MaxPages.
func classFor(pages Pages) Class {
	var c Class
	for c.Capacity() < pages {
		c++
	}
	return c
}

// Marks says what pages an index has. They are the first pages of its slab in Class.
type Marks struct {
	Class Class
	// Reserved pages surely exist. Pages past Allocated surely do not, strays apart.
	Reserved, Allocated Pages
	// used has a bit for each class in which the index ever had pages.
	used uint16
}

// Holds reports whether the slab can grow to the given size in place.
func (m Marks) Holds(pages Pages) bool { return pages <= m.Class.Capacity() }

// packedMarks is used:10 | class:4 | allocated:24 | reserved:24.
type packedMarks uint64

func (m Marks) pack() packedMarks {
	return packedMarks(m.used)<<52 | packedMarks(m.Class)<<48 | packedMarks(m.Allocated)<<24 | packedMarks(m.Reserved)
}

// unpack bounds each field, so that damaged marks still name pages of their own index only.
func (p packedMarks) unpack() Marks {
	const pagesMask = 1<<24 - 1
	m := Marks{Class: min(Class(p>>48&15), Classes-1), used: uint16(p >> 52)}
	m.Allocated = min(Pages(p>>24&pagesMask), m.Class.Capacity())
	m.Reserved = min(Pages(p&pagesMask), m.Allocated)
	return m
}
