#include "textflag.h"

// func LoadFence()
TEXT ·LoadFence(SB), NOSPLIT, $0-0
	DMB $0x9 // ISHLD
	RET

// func prefetch(base unsafe.Pointer, i, more uint64)
TEXT ·prefetch(SB), NOSPLIT, $0-24
	MOVD base+0(FP), R0
	MOVD i+8(FP), R1
	MOVD more+16(FP), R2
	ADD  R1<<3, R0, R0
	PRFM (R0), PLDL1KEEP
	ADD  R2<<3, R0, R0
	PRFM (R0), PLDL1KEEP
	RET

// func prefetchToWrite(addr uintptr)
TEXT ·prefetchToWrite(SB), NOSPLIT, $0-8
	MOVD addr+0(FP), R0
	PRFM (R0), PSTL1KEEP
	RET

// func spin(n int)
TEXT ·spin(SB), NOSPLIT, $0-8
	MOVD n+0(FP), R0
again:
	ISB  $15
	SUBS $1, R0, R0
	BGT  again
	RET
