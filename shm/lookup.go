package shm

// Query holds the arguments and results of a lookup. Passing one pointer down three calls saves
// copying them three times.
type Query struct {
	Key, Dst    []byte
	Fingerprint uint32 // below 2^31
	Words       uint32 // of the table, which starts the region

	Pos, Slot uint64
	Length    int
}
