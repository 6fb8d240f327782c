package shm

import "unsafe"

// LoadFence keeps earlier plain reads from passing later loads.
func LoadFence()

//go:noescape
func prefetch(base unsafe.Pointer, i, more uint64)

//go:noescape
func prefetchToWrite(base unsafe.Pointer, i, j uint64)

func spin(n int)
