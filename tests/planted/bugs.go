package main

// bug is a change to one file of package lfhash, and a test of the quick pass that must catch it.
type bug struct {
	name, test, file string
	edits            []edit
}

// never makes the first such condition after anchor false, without evaluating it.
func never(anchor, condition string) []edit {
	return []edit{{anchor, condition, "false && " + condition}}
}

var bugs = []bug{
	{
		"no line 125 test", "TestLine125", "migrate.go",
		never("// [125]", "m.store.replaced(m.from)"),
	},
	{
		"claim: no first scan of busy", "TestClaim/unpublished", "access.go",
		never("// 2. ", "s.held(i)"),
	},
	{
		"claim: no second scan of busy", "TestClaim/entered-late", "access.go",
		never("// 4. ", "s.held(i)"),
	},
	{
		"claim: no look at currInd", "TestMigration/migration", "access.go",
		never(") published(", "cur.index() == i"),
	},
	{
		"claim: no look at next", "TestClaim/next", "access.go",
		never(") published(", "s.next.Load(cur.index()) == link(i)"),
	},
	{
		"claim: no second look at currInd", "TestClaim/next-of-a-reused-index", "access.go",
		never(") published(", "s.currInd.Load(shard) != cur"),
	},
	{
		"getAccess: no second look at currInd", "TestMigration/CompareAndDelete", "access.go",
		[]edit{{"// [63]", "if ", "if true || "}},
	},
	{
		"migrate: no second look at currInd", "TestLateHelper/replaced", "access.go",
		never("// [101]", "s.replaced(&l.table)"),
	},
	{
		"Get: no second look at currInd", "TestMigration/Get", "find.go",
		[]edit{{old: "valid = f.currInd.Load() == cur", new: "valid = true"}},
	},
	{
		"quick write: no second look at currInd", "TestMigration/Delete", "quick.go",
		never(") quickWrite(", "f.currInd.Load() != cur"),
	},
	{
		"a quick writer enters another table", "TestMigration/Insert-in-reused-index", "quick.go",
		never(") quickAccess(", "l.cur != cur"),
	},
	{
		"other reads: no second look at currInd", "TestRandom", "read.go",
		never(") stillValid(", "!t.pinned"),
	},
	{
		"slots are counted after the CAS", "TestTwoPreemptions/Insert-Insert", "lease.go",
		[]edit{
			{") renew(", "take = take.most(least).least(free)", "take = extent{words: take.most(least).least(free).words}"},
			{old: "l.slots -= uint32(used.slots)", new: "l.mem.Add(tableReserved, used.slots<<32)"},
		},
	},
	{
		"a table is quiet with a writer in it", "TestMigration/CompareAndDelete", "newtable.go",
		never(") alone(", "p != w.number"),
	},
	{
		"a writer does not look at next", "TestMigration/CompareAndDelete", "write.go",
		never(") attempt(", "s.next.Load(l.index()) != 0"),
	},
	{
		"a quick writer does not look at next", "TestMigration/Delete", "quick.go",
		never(") quickAccess(", "w.store.next.Load(cur.index()) != 0"),
	},
	{
		"a writer ignores tags", "TestMigration/tagged", "write.go",
		[]edit{{") attempt(", "if m.slot.tagged()", "if m.slot == old"}},
	},
	{
		"unfinished chunks are not redone", "TestMigration/death", "migrate.go",
		never(") moveContents(", "!p.done()"),
	},
	{
		"a helper waits for unfinished chunks", "TestFreeze/migration-truncated-1", "migrate.go",
		[]edit{{old: `shm.Mark("redoMove", c)`, new: "for !from.progress(c).done() {}"}},
	},
	{
		"a reader does not confirm expiry", "TestExpiry/Get-renewed", "read.go",
		[]edit{{") confirmExpiry(", "return errMoved", "return nil"}},
	},
	{
		"a writer trusts expiry in a cleared table", "TestExpiry/Insert-after-Clear", "write.go",
		never("m.expiry.passed(now())", "s.replaced(&l.table)"),
	},
	{
		"Delete leaves an expired record", "TestExpiry/Persist-after-Delete", "write.go",
		[]edit{{old: `shm.Mark("expired", 0)`, new: "if op.kind == opDelete { return nil }"}},
	},
	{
		"a writer does not double its need", "TestLargeWritersDoNotDefeatEachOther", "newtable.go",
		[]edit{{old: "min(a.doublings+1, maxDoublings)", new: "0"}},
	},
	{
		"room is not capped by what was moved", "TestKilledReservations", "plan.go",
		[]edit{{") roomFor(", ".least(allowed)", ".most(allowed.least(extent{}))"}},
	},
	{
		"a losing read never takes access", "TestLargeGetInHotShard/writable", "read.go",
		never(") read(", "lost >= s.tuning.pinAfter"),
	},
	{
		"Range does not drop repeats", "TestRange/repeats", "range.go",
		never(") copyRecords(", "*word&bit != 0"),
	},
	{
		"Clear switches without a CAS", "TestClear/migrated", "compact.go",
		[]edit{{old: "s.currInd.CAS(shard, l.cur, to.cur)", new: "true"}, {old: `shm.Mark("cleared"`, new: `s.currInd.Store(shard, to.cur); shm.Mark("cleared"`}},
	},
	{
		"a tally starts from the last table's count", "TestRandom", "lease.go",
		[]edit{{old: "t.words.Release(tallySlots, 0)", new: ""}},
	},
	{
		"Check mixes two tables' counts", "TestRandom", "check.go",
		never(") checkCounters(", "t.cur != c.first"),
	},
	{
		"the dead are not reaped", "TestMigration/death", "seat.go",
		[]edit{{old: "vacate(s.seatWords(p))", new: ""}},
	},
}
