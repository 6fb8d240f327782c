//go:build !amd64 && !arm64

package shm

import "unsafe"

// LoadFence is never reached on this architecture, where no file opens.
func LoadFence() {}

func prefetch(unsafe.Pointer, uint64, uint64) {}

func prefetchToWrite(uintptr) {}

func spin(int) {}
