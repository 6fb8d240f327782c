package shm

// LoadFence keeps earlier plain reads from passing later loads.
func LoadFence()

func prefetch(addr uintptr)
