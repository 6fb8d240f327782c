//go:build linux && lfhashhook

package faults

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

// mounted runs mount on a new directory, or skips the test if that cannot be done here. The
// filesystem is detached at once and reached through a descriptor, so it ends with the process
// however that ends.
func mounted(t *testing.T, kind string, mount func(target string) error) (dir string) {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skipf("mounting %s needs root", kind)
	}
	target := t.TempDir()
	if err := mount(target); err != nil {
		t.Skipf("%s cannot be mounted here: %v", kind, err)
	}
	root, err := os.Open(target)
	must(t, errors.Join(err, unix.Unmount(target, unix.MNT_DETACH)))
	t.Cleanup(func() { must(t, root.Close()) })
	return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), root.Fd())
}

// mountVirtual mounts a filesystem that needs no device.
func mountVirtual(t *testing.T, kind, options string) string {
	t.Helper()
	return mounted(t, kind, func(target string) error { return unix.Mount("lfhash-test", target, kind, 0, options) })
}

func mountTmpfs(t *testing.T, size int64) string {
	t.Helper()
	return mountVirtual(t, "tmpfs", fmt.Sprintf("size=%d", size))
}

// mountImage makes a filesystem in a file and mounts it through a loop device.
func mountImage(t *testing.T, kind string, size int64, mkfsArgs ...string) string {
	t.Helper()
	disk := filepath.Join(scratchDir(t), "disk")
	must(t, os.WriteFile(disk, nil, 0o600))
	must(t, os.Truncate(disk, size))
	return mounted(t, kind, func(target string) error {
		if err := run(t, "mkfs."+kind, append(mkfsArgs, "-q", disk)...); err != nil {
			return err
		}
		return run(t, "mount", "-t", kind, "-o", "loop", disk, target)
	})
}

func run(t *testing.T, program string, args ...string) error {
	if out, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", program, err, out)
	}
	return nil
}

func freeBytes(t testing.TB, dir string) int64 {
	t.Helper()
	var fs unix.Statfs_t
	must(t, unix.Statfs(dir, &fs))
	return int64(fs.Bavail) * fs.Bsize
}

// neighbour is something else that takes space on the store's filesystem.
type neighbour interface {
	// takeAll leaves no page free.
	takeAll()
	// giveBack frees the given bytes, or all that it has taken if that is less.
	giveBack(bytes int64)
}

// fileNeighbour is another file.
type fileNeighbour struct {
	t    testing.TB
	file *os.File
	size int64
}

func newFileNeighbour(t testing.TB, dir string) *fileNeighbour {
	file, err := os.CreateTemp(dir, "neighbour")
	must(t, err)
	t.Cleanup(func() { must(t, file.Close()) })
	return &fileNeighbour{t: t, file: file}
}

func (n *fileNeighbour) takeAll() {
	for _, step := range []int64{256 * kib, pageSize} {
		var err error
		for err == nil || errors.Is(err, unix.EINTR) {
			if err = unix.Fallocate(int(n.file.Fd()), 0, n.size, step); err == nil {
				n.size += step
			}
		}
		wantError(n.t, err, unix.ENOSPC)
	}
}

func (n *fileNeighbour) giveBack(bytes int64) {
	n.size -= min(bytes, n.size)
	must(n.t, n.file.Truncate(n.size))
	must(n.t, n.file.Sync()) // a journal frees blocks when it commits
}
