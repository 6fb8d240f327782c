#include "textflag.h"

// func prefetch(base unsafe.Pointer, i, more uint64)
TEXT ·prefetch(SB), NOSPLIT, $0-24
	MOVQ base+0(FP), AX
	MOVQ i+8(FP), BX
	MOVQ more+16(FP), CX
	LEAQ (AX)(BX*8), AX
	PREFETCHT0 (AX)
	PREFETCHT0 (AX)(CX*8)
	RET

// func prefetchToWrite(addr uintptr)
TEXT ·prefetchToWrite(SB), NOSPLIT, $0-8
	MOVQ addr+0(FP), AX
	BYTE $0x0f; BYTE $0x0d; BYTE $0x08 // PREFETCHW (AX), which the assembler lacks
	RET

// func spin(n int)
TEXT ·spin(SB), NOSPLIT, $0-8
	MOVQ n+0(FP), CX
again:
	PAUSE
	DECQ CX
	JG   again
	RET

// func seal(b *byte, n int, head uint32)
TEXT ·seal(SB), NOSPLIT, $0-20
	MOVQ   b+0(FP), DI
	MOVQ   n+8(FP), CX
	MOVL   head+16(FP), DX
	MOVL   $-1, AX
	CRC32L DX, AX
	LEAQ   (DI)(CX*1), SI
	NEGQ   CX
	ADDQ   $8, CX
	JZ     done
word:
	CRC32Q (SI)(CX*1), AX
	ADDQ   $8, CX
	JNZ    word
done:
	NOTL AX
	SHLQ $32, DX
	ORQ  DX, AX
	MOVQ AX, (DI)
	RET
