package shm

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

// LoadFence keeps earlier plain reads from passing later loads. amd64 never reorders loads.
func LoadFence() {}

//go:noescape
func prefetch(base unsafe.Pointer, i, more uint64)

//go:noescape
func prefetchToWrite(base unsafe.Pointer, i, j uint64)

func spin(n int)

var hasSeal = cpu.X86.HasSSE42

//go:noescape
func seal(b *byte, n int, head uint32)
