//go:build linux

package procs

import (
	"slices"
	"testing"
)

// scope is a part of a test with clean-ups of its own. Unlike a subtest it prints nothing unless
// it fails, so that a test can have thousands.
type scope struct {
	testing.TB
	notes    []string
	cleanups []func()
}

func (s *scope) Cleanup(fn func()) { s.cleanups = append(s.cleanups, fn) }

// end must be deferred.
func (s *scope) end() {
	for _, fn := range slices.Backward(s.cleanups) {
		fn()
	}
	if s.Failed() {
		s.Fatalf("that was in: %q", s.notes)
	}
}
