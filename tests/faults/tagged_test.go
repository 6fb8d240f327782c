//go:build linux && !lfhashhook

package faults

import (
	"testing"

	"github.com/lfhash/store/tests/internal/tagged"
)

func TestTagged(t *testing.T) { tagged.Run(t) }
