// Package faults tests the store in a hostile environment: a filesystem that is full or lacks a
// feature, system calls that fail, and files that are damaged, copied, replaced or left by a power
// cut. It holds only tests, which need the build tag lfhashhook:
//
//	go test -tags lfhashhook ./tests/faults                       # the quick pass
//	go test -tags lfhashhook ./tests/faults -timeout 1h -long     # full sizes, every case
//	go test -tags lfhashhook ./tests/faults -run '^$' -fuzz Damage
//
// Faults are injected through the hook in package shm, so no test needs privileges. As root, the
// tests also mount real filesystems. The hook belongs to the whole process, so none is parallel.
package faults
