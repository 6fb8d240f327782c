package lfhash

import (
	"fmt"
	"math/bits"
	"slices"
)

// Salvage calls fn for each entry of a damaged file that a slot still points to and whose record
// passes its checksum, and reports what was lost. It works where [Open] refuses, also without the
// file's header, and never writes. A record whose slot is gone is not recovered: nothing tells it
// from one that was deleted or replaced.
//
// The entry's slices are valid until fn returns. An error from fn ends the call and is returned as
// it is. Salvage keeps a copy of one shard at a time in memory.
func Salvage(path string, fn func(Entry) error) (SalvageReport, error) {
	file, err := openFile(path, false)
	if err != nil {
		return SalvageReport{}, pathError(path, err)
	}
	defer file.Close()

	var report SalvageReport
	wr, err := openWreck(file)
	for shard := shardNum(0); err == nil && shard < wr.store.shardCount(); shard++ {
		var snap snapshot
		if snap, err = wr.snapshot(shard); err != nil {
			break
		}
		if snap.shape == 0 {
			report.LostShards++
			wr.findings = append(wr.findings, fmt.Sprintf("shard %d: no table was found", shard))
			continue
		}
		sv := tableSalvage{store: wr.store, snapshot: snap, fn: fn, report: &report}
		fnErr := sv.run()
		wr.findings = append(wr.findings, sv.damage...)
		if fnErr != nil {
			report.Findings = wr.findings
			return report, fnErr
		}
	}
	report.Findings = wr.findings
	return report, pathError(path, err)
}

// tableSalvage passes on the entries of one snapshot.
type tableSalvage struct {
	store *Store
	snapshot
	fn     func(Entry) error
	report *SalvageReport

	clock  instant
	damage findings
	passed map[fingerprint][]record
	// effort is how many more words may be checksummed. Honest records do not overlap.
	effort uint64
}

func (sv *tableSalvage) run() error {
	t := &sv.table
	sv.clock, sv.passed, sv.effort = now(), map[fingerprint][]record{}, 16*t.mem.Len()
	var occupied, lost uint64
	var doubtful []slot
	for pos := range t.shape.size() {
		sl := t.slot(pos)
		if sl.untagged() != null {
			occupied++
		}
		if !sl.live() {
			continue
		}
		r, expiry, err := t.record(sl)
		if err == nil {
			key, _ := t.contents(r)
			if err = sv.store.checkKey(t, sl, key); err != nil {
				sv.note(err)
				doubtful = append(doubtful, sl)
				continue
			}
			err = sv.admit(sl.fingerprint(), r)
		}
		if err != nil {
			sv.note(err)
			lost++
		} else if err := sv.pass(r, expiry); err != nil {
			return err
		}
	}

	// These come second, so that they never hide an intact slot. If a few bits of the fingerprint
	// are wrong, the record is the slot's own; if many, the offset leads to somebody's dead record.
	for _, sl := range doubtful {
		r, expiry, _ := t.record(sl)
		key, _ := t.contents(r)
		h := sv.store.hash(key)
		wrong := uint32(h.fingerprint() ^ sl.fingerprint())
		if bits.Len32(wrong)-bits.TrailingZeros32(wrong) > 8 || sv.store.shardOf(h) != t.shard ||
			sv.admit(h.fingerprint(), r) != nil {
			lost++
		} else if err := sv.pass(r, expiry); err != nil {
			return err
		}
	}

	if occupied < sv.occupied {
		sv.note(t.corruptf("%d occupied slots are gone", sv.occupied-occupied))
		lost += sv.occupied - occupied
	}
	sv.report.Lost += int(lost)
	return nil
}

func (sv *tableSalvage) note(err error) {
	if len(sv.damage) < maxFindings {
		_ = sv.damage.note(err)
	}
}

// admit checks a record whose key has the fingerprint fp.
func (sv *tableSalvage) admit(fp fingerprint, r record) error {
	t := &sv.table
	if r.words() > sv.effort {
		return t.corruptf("its records overlap")
	}
	sv.effort -= r.words()
	if err := t.verify(r); err != nil {
		return err
	}
	if slices.ContainsFunc(sv.passed[fp], func(other record) bool { return t.sameKey(r, other) }) {
		return t.corruptf("the key at word %d is in two slots", r.at)
	}
	sv.passed[fp] = append(sv.passed[fp], r)
	return nil
}

func (sv *tableSalvage) pass(r record, expiry instant) error {
	if expiry.passed(sv.clock) {
		return nil
	}
	sv.report.Recovered++
	key, value := sv.contents(r)
	return sv.fn(Entry{slices.Clip(key), slices.Clip(value), expiry.time()})
}
