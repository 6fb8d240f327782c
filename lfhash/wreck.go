package lfhash

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lfhash/store/heap"
	"github.com/lfhash/store/shm"
)

// wreck finds the tables of a file whose header or shared arrays may be damaged. It reads with
// pread, not through a mapping: missing pages then read as zeros, and holes stay holes.
type wreck struct {
	file     *shm.File
	store    *Store // for its header, layout and hash; nothing is mapped
	findings findings
	// strays are the latest whole tables that a search of all slabs found, once that was needed.
	strays map[shardNum]table
}

// snapshot is a private copy of a table. Its shape is 0 if there was none.
type snapshot struct {
	table
	// occupied is the least number of slots that the counters say were filled.
	occupied uint64
}

func openWreck(file *shm.File) (*wreck, error) {
	wr := &wreck{file: file}
	state, err := readState(file)
	if err != nil {
		return wr, err
	}
	h, refusal := header{}, ErrNotStore
	if state == stateReady {
		h, refusal = readHeader(file)
	}
	if refusal != nil {
		if !errors.Is(refusal, ErrNotStore) && !errors.Is(refusal, ErrCorrupt) {
			return wr, refusal
		}
		var found bool
		if h, found, err = wr.searchHeader(); err != nil || !found {
			return wr, cmp.Or(err, refusal)
		}
		wr.findings = append(wr.findings, "the file header is damaged; a table's copy of it was used")
	}
	wr.store = &Store{control: control{header: h, layout: h.layout()}, tuning: defaultTuning}
	return wr, nil
}

func (wr *wreck) read(offset int64, words uint64) (shm.Region, error) {
	mem := shm.NewRegion(words)
	_, err := wr.file.ReadAt(mem.Writable(0, words*shm.WordSize), offset)
	return mem, err
}

func (wr *wreck) word(at uint64) (uint64, error) {
	mem, err := wr.read(int64(at)*shm.WordSize, 1)
	return mem.Load(0), err
}

// tableAt reads the header of the table at offset. The shape is 0 unless it is intact and lies
// where it says it does.
func (wr *wreck) tableAt(offset int64) (t table, h header, err error) {
	mem, err := wr.read(offset, tableSlots)
	if err != nil || mem.Load(tableCheck) != headerCheck(mem) {
		return table{}, h, err
	}
	counts := mem.Load(tableShard)
	h = header{shards: uint32(uint16(counts >> 16)), seats: uint32(uint16(counts >> 32)), seed: mem.Load(tableSeed)}
	t = table{
		mem: mem, shape: shape(mem.Load(tableShape)), cur: current(mem.Load(tableCurrent)),
		shard: shardNum(uint16(counts)),
	}
	if !h.plausible() || !t.shape.plausible() || t.index() == 0 ||
		h.layout().heap.Offset(t.index(), t.shape.class()) != offset {
		return table{}, h, nil
	}
	return t, h, nil
}

// searchHeader recovers the file's header from the first table that it finds.
func (wr *wreck) searchHeader() (header, bool, error) {
	for offset := int64(shm.MapAlign); ; offset += shm.MapAlign {
		data, found, err := wr.file.NextData(offset)
		if !found {
			return header{}, false, err
		}
		offset = int64(roundUp(uint64(data), shm.MapAlign))
		if t, h, err := wr.tableAt(offset); t.shape != 0 || err != nil {
			return h, err == nil, err
		}
	}
}

// searchTables looks at every slab. A table that was whole and has the highest generation is the
// last that its shard is known to have had.
func (wr *wreck) searchTables() error {
	wr.strays = map[shardNum]table{}
	slabs := wr.store.layout.heap
	for class := range heap.Classes {
		for i := index(1); i <= slabs.Indices; i++ {
			t, h, err := wr.tableAt(slabs.Offset(i, class))
			if err != nil {
				return err
			}
			best, ok := wr.strays[t.shard]
			if t.shape != 0 && h.seed == wr.store.seed && t.mem.Load(tableComplete) == 1 &&
				(!ok || t.cur.generation() > best.cur.generation()) {
				wr.strays[t.shard] = t
			}
		}
	}
	return nil
}

// locate finds the shard's table, given its word of currInd, and says how if that was not plain.
func (wr *wreck) locate(shard shardNum, cur current) (t table, finding string, err error) {
	l := wr.store.layout
	named := table{shard: shard, cur: cur}
	headerLost := false
	if i := cur.index(); i >= 1 && i <= l.heap.Indices {
		word, err := wr.word(l.H + uint64(i))
		if err != nil {
			return t, "", err
		}
		if named.shape = shape(word); named.shape.plausible() {
			if t, _, err = wr.tableAt(l.heap.Offset(i, named.shape.class())); err != nil {
				return t, "", err
			}
			if t.shape != 0 && t.cur == cur && t.shard == shard {
				return t, "", nil
			}
			headerLost = t.shape == 0
		}
	}
	if wr.strays == nil {
		if err := wr.searchTables(); err != nil {
			return t, "", err
		}
	}
	// A stray of an earlier generation than currInd names is a retired table, with stale values.
	if t = wr.strays[shard]; headerLost && (t.shape == 0 || t.cur.generation() < cur.generation()) {
		return named, "its table's header is damaged", nil
	}
	return t, "currInd or H is damaged; the latest table found in the file was used", nil
}

// snapshot copies the shard's table, again if writers replace it meanwhile.
func (wr *wreck) snapshot(shard shardNum) (snapshot, error) {
	at := wr.store.layout.currInd + uint64(shard)
	for {
		cur, err := wr.word(at)
		if err != nil {
			return snapshot{}, err
		}
		t, finding, err := wr.locate(shard, current(cur))
		snap := snapshot{table: t}
		if err == nil && t.shape != 0 {
			err = wr.fill(&snap)
		}
		if err != nil {
			return snapshot{}, err
		}
		if again, err := wr.word(at); err != nil || again == cur {
			if finding != "" && snap.shape != 0 {
				wr.findings = append(wr.findings, fmt.Sprintf("shard %d: %s", shard, finding))
			}
			return snap, err
		}
		wr.strays = nil
	}
}

// fill reads the counters, then the slots, then the records. With writers at work, that order still
// gives every counted slot and every slot's record.
func (wr *wreck) fill(snap *snapshot) error {
	l := wr.store.layout
	info, err := wr.file.Stat()
	if err != nil {
		return err
	}
	offset := l.heap.Offset(snap.index(), snap.shape.class())
	// Damage must not make us allocate far more than the file has. A copy may lack reserved pages.
	words := min(snap.shape.words(), uint64(4*info.Allocated+1<<20)/shm.WordSize)
	if offset >= info.Size || words <= snap.shape.arena() {
		snap.shape = 0
		return nil
	}
	for p := range uint64(wr.store.seats) {
		row, err := wr.read(int64(l.tallies+p*l.tallyRow+uint64(snap.shard)*tallyWords)*shm.WordSize, tallyWords)
		if err != nil {
			return err
		}
		if (tally{row}).table() == snap.cur {
			snap.occupied += row.Load(tallySlots) >> 32
		}
	}
	snap.mem = shm.NewRegion(words)
	arena := snap.shape.arena()
	if _, err := wr.file.ReadAt(snap.mem.Writable(0, arena*shm.WordSize), offset); err != nil {
		return err
	}
	_, err = wr.file.ReadAt(snap.mem.Writable(arena, (words-arena)*shm.WordSize), offset+int64(arena)*shm.WordSize)
	snap.occupied = min(snap.occupied+snap.extentAt(tableMoved).extent().slots, snap.shape.capacity().slots)
	return err
}
