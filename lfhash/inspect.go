package lfhash

import (
	"errors"

	"github.com/lfhash/store/shm"
)

// Len returns the number of entries. It sums counters and reads no record, so its cost does not
// grow with the store.
//
// On a store that nobody is writing it is exact, with two exceptions. A key that has expired
// counts until a write to it or a migration removes it. And a process killed in the middle of a
// write can leave the count off by one, until that shard next migrates. After [Store.Compact] it
// is exact whatever came before.
func (s *Store) Len() (int, error) {
	var total uint64
	for shard := range s.shardCount() {
		var c counts
		err := s.readCounters(shard, func(t table) (err error) {
			c, err = s.count(&t)
			return err
		})
		if err != nil {
			return 0, s.fail(err)
		}
		total += c.live().slots
	}
	return int(total), nil
}

// readCounters is read for tallies and successors, which access to a table does not protect.
func (s *Store) readCounters(shard shardNum, fn func(t table) error) error {
	for {
		if err := s.readOnce(shard, fn); !errors.Is(err, errMoved) {
			return err
		}
	}
}

// Stats summarises the store. It stores nothing, and its cost does not grow with the store.
func (s *Store) Stats() (Stats, error) {
	shards, err := s.shardStates()
	if err != nil {
		return Stats{}, s.fail(err)
	}
	seats, processes, err := s.seatStates()
	if err != nil {
		return Stats{}, s.fail(err)
	}
	info, err := s.file.Stat()
	if err != nil {
		return Stats{}, s.fail(err)
	}
	st := Stats{
		FormatVersion: FormatVersion, Shards: int(s.shards), Seats: int(s.seats), MaxSize: s.maxSize,
		AllocatedBytes: info.Allocated, ApparentBytes: info.Size, Detached: info.Detached, Processes: processes,
	}
	var occupied int
	for _, shard := range shards {
		t := shard.Table
		st.Entries += max(t.Occ-t.Dels, 0)
		st.LiveBytes += t.LiveBytes
		st.Slots += int64(t.Size)
		occupied += t.Occ
		st.Migrations += shard.Generation
		if shard.Migration != nil {
			st.Migrating++
		}
	}
	st.Load = float64(occupied) / float64(st.Slots)
	for _, seat := range seats {
		if seat.Alive {
			st.SeatsInUse++
		} else {
			st.DeadSeats++
		}
	}
	return st, nil
}

// Inspect returns the algorithm's shared state. It stores nothing and reaps nobody, so through a
// read-only handle it shows what a killed process has left. Each shard is described as of one
// table; on a store in use, the rest comes from slightly different moments.
func (s *Store) Inspect() (State, error) {
	var state State
	var err error
	if state.Shards, err = s.shardStates(); err != nil {
		return State{}, s.fail(err)
	}
	if state.Seats, _, err = s.seatStates(); err != nil {
		return State{}, s.fail(err)
	}
	if err = shm.Guarded(func() error {
		state.Indices = s.indexStates(state.Shards, state.Seats)
		return nil
	}); err != nil {
		return State{}, s.fail(err)
	}
	return state, nil
}

func (s *Store) shardStates() ([]ShardState, error) {
	states := make([]ShardState, s.shards)
	for shard := range s.shardCount() {
		err := s.readCounters(shard, func(t table) (err error) {
			states[shard], err = s.shardState(&t)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return states, nil
}

func (s *Store) shardState(t *table) (ShardState, error) {
	c, err := s.count(t)
	if err != nil {
		return ShardState{}, err
	}
	reserved, limit := t.extentAt(tableReserved), c.moved.plus(c.room)
	state := ShardState{
		Shard: int(t.shard), CurrInd: int(t.index()), Generation: t.cur.generation(),
		Table: TableState{
			Size: int(t.shape.size()), Bound: int(limit.slots),
			Occ: int(c.moved.slots + c.added.slots), Dels: int(c.dead.slots),
			ArenaBytes: int64(limit.words) * shm.WordSize,
			UsedBytes:  int64(c.moved.plus(reserved.extent()).words) * shm.WordSize,
			LiveBytes:  int64(c.live().words) * shm.WordSize,
			Sealed:     reserved.flagged(),
		},
	}
	if next := s.next.Load(t.index()); next != 0 {
		m := &MigrationState{To: int(next), Chunks: int(t.shape.chunks())}
		for chunk := range t.shape.chunks() {
			p := t.progress(chunk)
			if p.counted() {
				m.Tagged++
			}
			if p.done() {
				m.Moved++
			}
		}
		state.Migration = m
	}
	return state, nil
}

// seatStates also counts the live processes.
func (s *Store) seatStates() (states []SeatState, processes int, err error) {
	tokens := map[uint64]bool{}
	err = shm.Guarded(func() (err error) {
		for p := range s.seated() {
			words := s.seatWords(p)
			if !occupied(words) {
				continue
			}
			token := words.Load(seatProcess)
			state := SeatState{
				Seat: int(p), Alive: s.pool.owns(p),
				PID: int(words.Load(seatPID)), Program: programOf(words), Since: instant(words.Load(seatSince)).time(),
				Busy: [2]int{int(words.Load(busyIndex)), int(words.Load(busyOther))},
			}
			if !state.Alive {
				if state.Alive, err = s.file.Locked(seatLock(p), 1); err != nil {
					return err
				}
			}
			if state.Alive {
				tokens[token] = true
			} else if !occupied(words) {
				continue // its owner has closed the store since we looked
			}
			states = append(states, state)
		}
		return nil
	})
	return states, len(tokens), err
}

func (s *Store) indexStates(shards []ShardState, seats []SeatState) (states []IndexState) {
	roles, busy := map[int]Role{}, map[int][]int{}
	for _, seat := range seats {
		for _, i := range seat.Busy {
			roles[i], busy[i] = RoleHeld, append(busy[i], seat.Seat)
		}
	}
	for _, shard := range shards {
		if shard.Migration != nil {
			roles[shard.Migration.To] = RoleNext
		}
		roles[shard.CurrInd] = RoleCurrent
	}
	for i := index(1); i <= s.heap.Indices; i++ {
		h, prot := s.H.Load(i), s.prot.Load(i)
		state := IndexState{
			Index: int(i), Role: roles[int(i)], Busy: busy[int(i)],
			ProtShard: int(prot.shard()), ProtGeneration: prot.generation(),
			AllocatedBytes: s.heap.Marks(i).Allocated.Bytes(),
		}
		if h.plausible() {
			state.H, state.Size, state.Next = s.heap.Offset(i, h.class()), int(h.size()), int(s.next.Load(i))
		}
		switch {
		case state.Role != "":
		case h != 0:
			state.Role = RoleGarbage
		case state.AllocatedBytes > 0:
			state.Role = RoleSpare
		default:
			continue
		}
		states = append(states, state)
	}
	return states
}
