//go:build linux && lfhashhook

package faults

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/lfhash/store/lfhash"
)

func wantDetached(t *testing.T, s *lfhash.Store, want bool) {
	t.Helper()
	if got := stats(t, s).Detached; got != want {
		t.Errorf("Stats.Detached = %v", got)
	}
	if want {
		wantError(t, s.Sync(), lfhash.ErrDetached, "unlinked or replaced")
	} else {
		must(t, s.Sync())
	}
}

func TestUnlinkedOrReplacedFile(t *testing.T) {
	create := func(path string) error {
		s, err := lfhash.Open(path, &smallStore)
		if err != nil {
			return err
		}
		return s.Close()
	}
	for name, detach := range map[string]func(path string) error{
		"unlinked":             os.Remove,
		"renamed":              func(path string) error { return os.Rename(path, path+".old") },
		"unlinked and created": func(path string) error { return errors.Join(os.Remove(path), create(path)) },
		"renamed over":         func(path string) error { return errors.Join(create(path+".new"), os.Rename(path+".new", path)) },
		"another link is left": func(path string) error { return errors.Join(os.Link(path, path+".2"), os.Remove(path)) },
		"directory removed":    func(path string) error { return os.RemoveAll(filepath.Dir(path)) },
	} {
		t.Run(name, func(t *testing.T) {
			path := storeIn(scratchDir(t))
			c := newClient(open(t, path, smallStore))
			reader := open(t, path, lfhash.Options{ReadOnly: true})
			must(t, c.add(10, valueSize))
			wantDetached(t, c.Store, false)
			wantDetached(t, reader, false)

			must(t, detach(path))
			wantDetached(t, c.Store, true)
			wantDetached(t, reader, true)
			// Both go on with the file that they have, also where it grows.
			must(t, c.add(2000, valueSize))
			must(t, c.want.heldBy(reader))
			if s, err := lfhash.Open(path, &lfhash.Options{MustExist: true}); err == nil {
				must(t, errors.Join(contents{}.heldBy(s), s.Close()))
			}
		})
	}
}

func TestDetachedFollowsThePathAsItWasGiven(t *testing.T) {
	dir := scratchDir(t)
	t.Chdir(dir)
	direct := open(t, "real", smallStore)
	must(t, os.Symlink("real", "link"))
	linked := open(t, "link", smallStore)
	t.Chdir("/")
	wantDetached(t, direct, false)
	wantDetached(t, linked, false)

	must(t, os.Remove(filepath.Join(dir, "link")))
	wantDetached(t, direct, false)
	wantDetached(t, linked, true)
}
