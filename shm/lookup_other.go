//go:build !amd64 || lfhashhook

package shm

// HasLookup says whether [Lookup] exists in this build.
const HasLookup = false

// Lookup exists on amd64 only, and not under the hook, which could not see its loads.
func Lookup(*Region, uint64, *Query) { panic("shm: Lookup without HasLookup") }
