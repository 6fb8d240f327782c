//go:build !lfhashhook

package shm

// HasLookup says whether [Lookup] exists in this build.
const HasLookup = true

// Lookup is lfhash's function lookupInGo, in half the instructions that Go makes of it. That one
// is the specification, and what the hook sees. This one only reads r, and stays inside it.
//
//go:noescape
func Lookup(r *Region, sight uint64, q *Query)
