package shm

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

var (
	// ErrClosed is returned by calls on a closed File.
	ErrClosed = fs.ErrClosed
	// ErrNotRegular is returned by Open for a directory, device, socket or pipe.
	ErrNotRegular = errors.New("not a regular file")
	// ErrNoSpace is returned when the filesystem has no more pages.
	ErrNoSpace = errors.New("its filesystem has no space left")
	// ErrQuota is returned when a disk quota or the memory cgroup allows no more pages.
	ErrQuota = errors.New("a disk quota or memory limit allows no more pages")
	// ErrTooBig is returned when the file may not become that long.
	ErrTooBig = errors.New("the sparse file would be longer than its filesystem or ulimit -f allows")
)

// File is an open shared file. It is safe for concurrent use, also with Close.
type File struct {
	path     string // absolute
	temp     string // the name to remove, until a created file is linked
	writable bool
	inMemory bool // on tmpfs
	// lower is the identity that a read-only file on overlayfs had when it was opened, else 0.
	lower uint64

	mu     sync.RWMutex // read-held across each system call, so that Close cannot free the descriptor
	os     *os.File
	fd     int
	closed bool

	spans spanSet
}

// Open opens an existing file.
func Open(path string, writable bool) (*File, error) {
	if err := before(OpOpen, 0, 0); err != nil {
		return nil, err
	}
	f, err := sysOpen(path, writable)
	if err != nil {
		return nil, withoutPath(err)
	}
	return adopt(f, path, "", writable)
}

// Create makes an empty file in the directory of path, with exactly the mode perm. Nobody can
// open it at path before [File.Link].
func Create(path string, perm fs.FileMode) (*File, error) {
	if err := before(OpCreate, 0, 0); err != nil {
		return nil, err
	}
	created, temp, err := sysCreate(path)
	if err != nil {
		return nil, noSpace(withoutPath(err))
	}
	f, err := adopt(created, path, temp, true)
	if err != nil {
		return nil, err
	}
	if err := f.Chmod(perm); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// adopt takes over an open file, or closes it if it cannot be shared.
func adopt(opened *os.File, path, temp string, writable bool) (*File, error) {
	f := &File{os: opened, fd: int(opened.Fd()), path: path, temp: temp, writable: writable}
	if !filepath.IsAbs(path) {
		// Not filepath.Abs: cleaning "link/../x" would name another file.
		if dir, err := os.Getwd(); err == nil {
			f.path = dir + string(filepath.Separator) + path
		}
	}
	if err := f.vet(); err != nil {
		_ = f.Close() // the reason for the refusal matters more
		return nil, err
	}
	return f, nil
}

// networkFilesystems have no one page cache that all processes share, so a CAS on a mapping is
// not atomic between their clients. The keys are the magic numbers of statfs(2).
var networkFilesystems = map[uint32]string{
	0x6969: "NFS", 0x517b: "SMB", 0xfe534d42: "SMB", 0xff534d42: "SMB (CIFS)", 0x01021997: "9p",
	0x00c36400: "Ceph", 0x5346414f: "AFS", 0x6b414653: "AFS", 0x73757245: "Coda",
}

const (
	tmpfsMagic   = 0x01021994
	overlayMagic = 0x794c7630
)

func (f *File) vet() error {
	info, err := f.os.Stat()
	if err != nil {
		return withoutPath(err)
	}
	if !info.Mode().IsRegular() {
		return ErrNotRegular
	}
	space, err := f.Space()
	if err != nil {
		return err
	}
	magic := uint32(answer(OpFSType, uint64(space.magic)))
	if name, ok := networkFilesystems[magic]; ok {
		return fmt.Errorf("%w: the file is on %s, a network filesystem; use a local one, such as /dev/shm",
			errors.ErrUnsupported, name)
	}
	f.inMemory = magic == tmpfsMagic
	if magic == overlayMagic && !f.writable {
		opened, err := f.Stat()
		f.lower = opened.Identity
		return err
	}
	return nil
}

// withoutPath drops the file's name from err. Callers add it once, themselves.
func withoutPath(err error) error {
	var pathErr *fs.PathError
	if errors.As(err, &pathErr) {
		return pathErr.Err
	}
	return err
}

// before fires the hook for a system call.
func before(op Op, offset, n int64) error {
	_, err := fire(Step{Op: op, Offset: offset, Len: n})
	return err
}

// call makes one system call on the descriptor, again if a signal interrupts it.
func (f *File) call(op Op, offset, n int64, fn func() error) error {
	for {
		err := before(op, offset, n)
		if err == nil {
			f.mu.RLock()
			if err = ErrClosed; !f.closed {
				err = withoutPath(fn())
			}
			f.mu.RUnlock()
		}
		if !interrupted(err) {
			return err
		}
	}
}

// Link gives a created file its path. It fails with [fs.ErrExist] if the path is taken.
func (f *File) Link() error {
	err := f.call(OpLink, 0, 0, func() error { return sysLink(f.fd, f.temp, f.path) })
	if err == nil {
		f.removeTemp()
	}
	return noSpace(err)
}

func (f *File) removeTemp() {
	if f.temp != "" {
		_ = os.Remove(f.temp) // a leftover name harms nobody
		f.temp = ""
	}
}

// Chmod sets the file's permissions.
func (f *File) Chmod(perm fs.FileMode) error {
	return f.call(OpChmod, 0, 0, func() error { return f.os.Chmod(perm) })
}

// ReadAt reads into b without a mapping, and returns how many bytes the file had there.
func (f *File) ReadAt(b []byte, offset int64) (n int, err error) {
	err = f.call(OpPread, offset, int64(len(b)), func() (err error) {
		if n, err = f.os.ReadAt(b, offset); errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
	return n, err
}

// WriteAt writes b without a mapping.
func (f *File) WriteAt(b []byte, offset int64) error {
	return noSpace(f.call(OpPwrite, offset, int64(len(b)), func() error {
		_, err := f.os.WriteAt(b, offset)
		return err
	}))
}

// Info describes the file at one moment.
type Info struct {
	// Size is the file's length, and Allocated the bytes that it takes on its filesystem.
	Size, Allocated int64
	// Identity differs between a file and its copy.
	Identity uint64
	// Detached reports that the file's path now leads elsewhere, or nowhere.
	Detached bool
}

// Stat describes the file.
func (f *File) Stat() (info Info, err error) {
	err = f.call(OpStat, 0, 0, func() (err error) {
		info, err = sysStat(f.fd, f.path)
		return err
	})
	// Once a writer has had overlayfs copy the file up, stat describes the copy, while our mappings
	// still show the original.
	info.Detached = info.Detached || f.lower != 0 && info.Identity != f.lower
	return info, err
}

// Sync writes the file's changed pages, and its name, to the disk.
func (f *File) Sync() error {
	return f.call(OpSync, 0, 0, func() error {
		if err := f.os.Sync(); err != nil {
			return err
		}
		name, _ := filepath.Split(f.path)
		dir, err := os.Open(name)
		if err != nil {
			return nil // a directory that we may not list cannot be synced by us
		}
		return errors.Join(dir.Sync(), dir.Close())
	})
}

// Close makes the file's mappings inaccessible, drops its locks and closes it.
func (f *File) Close() error {
	hookErr := before(OpClose, 0, 0)
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed {
		return ErrClosed
	}
	f.closed = true
	f.removeTemp()
	err := f.spans.park()
	if f.writable {
		// Closing is not enough: a child between fork and exec shares the description.
		_ = sysUnlock(f.fd, 0, 0) // fails only where no lock was ever granted
	}
	return errors.Join(hookErr, err, f.os.Close())
}
