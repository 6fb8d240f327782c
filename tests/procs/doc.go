// Package procs tests the store with real processes and real signals.
//
// The test binary starts copies of itself as agents, which make calls on a store as the test tells
// them. The storm and the tests of growth and of other users run on the normal build. Those that
// halt an agent at a chosen step need the tag lfhashhook; a plain go test builds and runs them too.
//
// The long runs are:
//
//	go test ./tests/procs -v -run Storm -kills 100000 -timeout 30m
//	go test ./tests/procs -v -run Growth -keys 10000000
//	go test ./tests/procs -v -tags lfhashhook -exhaustive
package procs
