//go:build !amd64 && !arm64

package shm

// LoadFence is never reached on this architecture, where no file opens.
func LoadFence() {}

func prefetch(uintptr) {}
