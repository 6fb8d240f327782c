package shm

const noLocks = "has no open-file-description locks"

// TryLock takes the lock on the byte at offset unless another open file holds it. The locks of
// one File never conflict with each other: it can "win" a lock that it already has.
func (f *File) TryLock(offset int64) (bool, error) {
	err := f.call(OpLock, offset, 1, func() error { return sysLock(f.fd, offset) })
	if lockBusy(err) {
		return false, nil
	}
	return err == nil, lacking(err, noLocks)
}

// Unlock drops the lock on the byte at offset.
func (f *File) Unlock(offset int64) error {
	return f.call(OpUnlock, offset, 1, func() error { return sysUnlock(f.fd, offset, 1) })
}

// Locked reports whether another open file holds a lock on one of the n bytes at offset.
// It needs no write access.
func (f *File) Locked(offset, n int64) (locked bool, err error) {
	err = f.call(OpTestLock, offset, n, func() (err error) {
		locked, err = sysLocked(f.fd, offset, n)
		return err
	})
	return locked, lacking(err, noLocks)
}
