package shm

import "runtime/debug"

// Fault is the error of an access that failed inside a guard.
type Fault struct{ reason string }

func (f *Fault) Error() string { return f.reason }

var (
	outOfBounds = &Fault{"an offset points outside its table"}
	pageFault   = &Fault{"a page of the file cannot be reached: it was truncated, or its filesystem failed"}
)

// Guard is the goroutine's former setting for faults. Use it as
//
//	defer shm.Enter().Leave(&err)
type Guard bool

// Enter makes memory faults of the calling goroutine recoverable.
func Enter() Guard { return Guard(debug.SetPanicOnFault(true)) }

// Leave ends the guard, and stores a [*Fault] in *err if one ended the function. It must be
// deferred directly. Any other panic is a bug, and continues.
func (g Guard) Leave(err *error) {
	debug.SetPanicOnFault(bool(g))
	if p := recover(); p != nil {
		*err = asFault(p)
	}
}

// Ignore is Leave for a function that has no use for the error.
func (g Guard) Ignore() {
	debug.SetPanicOnFault(bool(g))
	if p := recover(); p != nil {
		_ = asFault(p)
	}
}

func asFault(p any) *Fault {
	switch p := p.(type) {
	case *Fault:
		return p
	case interface{ Addr() uintptr }:
		return pageFault
	}
	panic(p)
}

// Guarded runs fn inside a guard.
func Guarded(fn func() error) (err error) {
	defer Enter().Leave(&err)
	return fn()
}
