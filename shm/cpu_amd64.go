package shm

// LoadFence keeps earlier plain reads from passing later loads. amd64 never reorders loads.
func LoadFence() {}

func prefetch(addr uintptr)
