//go:build linux && !lfhashhook

package procs

import (
	"testing"

	"github.com/lfhash/store/lfhash"
	"github.com/lfhash/store/tests/internal/tagged"
)

func TestTagged(t *testing.T) {
	t.Parallel()
	tagged.Run(t)
}

func (s site) open() (*lfhash.Store, error) { return lfhash.Open(s.Path, &s.Options) }

func (*agent) arm(tr *trap) (disarm func()) {
	if tr != nil {
		panic("a trap needs the tag lfhashhook")
	}
	return func() {}
}
