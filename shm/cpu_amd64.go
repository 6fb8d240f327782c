package shm

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

// LoadFence keeps earlier plain reads from passing later loads. amd64 never reorders loads.
func LoadFence() {}

//go:noescape
func prefetch(base unsafe.Pointer, i, more uint64)

func prefetchToWrite(addr uintptr)

func spin(n int)

var hasSeal = cpu.X86.HasSSE42

//go:noescape
func seal(b *byte, n int, head uint32)
