//go:build amd64 && !race

package shm

// On amd64 every store is a release, and the compiler keeps stores in program order.
func storeRelease(p *uint64, v uint64) { *p = v }
