//go:build !lfhashhook

#include "go_asm.h"
#include "textflag.h"

// The layout is that of docs/format.md. A test in lfhash compares this function with its Go twin.
#define SLOTS     256 // bytes before the first slot
#define DEL       1
#define MAXCOPY   4096
#define VALUEMASK 0x3ffff

#define Q     R13
#define TABLE SI
#define WORDS DI
#define SIZE  R8
#define PRINT R9
#define POS   AX
#define SLOT  DX
#define KEY   R10
#define KLEN  R11
#define VLEN  R12

#define COPYLINE(from, to) \
	MOVOU (from), X0;   \
	MOVOU 16(from), X1; \
	MOVOU 32(from), X2; \
	MOVOU 48(from), X3; \
	MOVOU X0, (to);     \
	MOVOU X1, 16(to);   \
	MOVOU X2, 32(to);   \
	MOVOU X3, 48(to)

// func Lookup(r *Region, sight uint64, q *Query)
TEXT ·Lookup(SB), NOSPLIT, $0-24
	MOVQ  r+0(FP), AX
	MOVQ  sight+8(FP), BX
	MOVL  BX, SIZE
	MOVQ  q+16(FP), Q
	MOVQ  Region_base(AX), TABLE
	MOVL  Query_Words(Q), WORDS
	CMPQ  WORDS, Region_words(AX)
	JA    undecided
	MOVL  Query_Fingerprint(Q), PRINT
	MOVQ  SIZE, POS
	IMULQ PRINT, POS
	SHRQ  $31, POS
	LEAQ  (SLOTS/8+8)(SIZE), CX       // the guess below reads past the last slot
	CMPQ  CX, WORDS
	JA    undecided

	// A table without a guide is small. There, touching a second line of slots costs more than a
	// mispredicted branch, above all if another processor writes to it.
	SHRQ $32, BX
	JZ   scan

	// Fetch the lines where the guide expects the record, together with the slots.
	MOVQ       POS, CX
	SHRQ       $5, CX
	LEAQ       (CX)(BX*2), CX
	LEAQ       -2(WORDS)(WORDS*1), DX
	CMPQ       CX, DX
	JA         undecided
	MOVL       (TABLE)(CX*4), BX
	MOVL       4(TABLE)(CX*4), DX
	SUBL       BX, DX
	MOVL       POS, CX
	ANDL       $31, CX
	IMULL      CX, DX
	SHRL       $5, DX
	ADDL       DX, BX
	LEAQ       (TABLE)(BX*8), BX
	PREFETCHT0 (BX)
	PREFETCHT0 64(BX)
	PREFETCHT0 -64(BX)
	PREFETCHT0 128(BX)
	PREFETCHT0 -128(BX)
	PREFETCHT0 192(BX)

	// Guess which of eight slots ends the probe, with no branch that depends on it: the first whose
	// upper half is the fingerprint or whose lower half is 0. That slot is loaded again, atomically,
	// and anything but a match is left to the plain loop.
	SHLQ       $32, PRINT
	MOVQ       PRINT, X4
	PUNPCKLQDQ X4, X4
	MOVOU      SLOTS(TABLE)(POS*8), X0
	MOVOU      SLOTS+16(TABLE)(POS*8), X1
	MOVOU      SLOTS+32(TABLE)(POS*8), X2
	MOVOU      SLOTS+48(TABLE)(POS*8), X3
	PCMPEQL    X4, X0
	PCMPEQL    X4, X1
	PCMPEQL    X4, X2
	PCMPEQL    X4, X3
	PACKSSLW   X1, X0
	PACKSSLW   X3, X2
	PACKSSWB   X2, X0
	PMOVMSKB   X0, CX
	ORL        $(1<<14), CX               // if none does, the last
	REP; BSFL  CX, CX
	SHRL       $1, CX
	ADDQ       POS, CX
	MOVQ       SLOTS(TABLE)(CX*8), SLOT
	CMPQ       CX, SIZE
	JAE        scan
	MOVL       SLOT, BX
	ORQ        BX, PRINT
	CMPQ       PRINT, SLOT
	JNE        scan
	MOVQ       CX, POS

record:
	LEAQ       (TABLE)(BX*8), TABLE // now the record
	PREFETCHT0 48(TABLE)            // or that miss would wait for the length
	SUBQ       BX, WORDS            // now the words from it on
	JBE        undecided
	MOVQ       (Query_Key+8)(Q), KLEN
	MOVL       4(TABLE), VLEN
	CMPL       VLEN, $(1<<28)       // any flag
	JAE        undecided
	MOVL       VLEN, CX
	SHRL       $18, CX
	CMPQ       CX, KLEN
	JNE        undecided
	ANDL       $VALUEMASK, VLEN
	LEAQ       7(KLEN)(VLEN*1), CX
	SHRQ       $3, CX
	CMPQ       CX, WORDS
	JAE        undecided

	// Compare the key from its end: by words, the last of which may overlap, or else by bytes.
	MOVQ Query_Key(Q), KEY
	MOVQ KLEN, CX
	SUBQ $8, CX
	JB   shortkey

keyword:
	MOVQ (KEY)(CX*1), BX
	CMPQ BX, 8(TABLE)(CX*1)
	JNE  undecided
	SUBQ $8, CX
	JG   keyword
	MOVQ (KEY), BX
	CMPQ BX, 8(TABLE)
	JNE  undecided

found:
	MOVQ POS, Query_Pos(Q)
	MOVQ SLOT, Query_Slot(Q)
	MOVQ (Query_Dst+8)(Q), DI
	LEAQ (DI)(VLEN*1), CX
	CMPQ VLEN, $MAXCOPY
	JA   nolength
	MOVQ CX, Query_Length(Q)
	CMPQ CX, (Query_Dst+16)(Q)
	JA   done
	ADDQ Query_Dst(Q), DI
	LEAQ 8(TABLE)(KLEN*1), SI

	// Copy the value, again in pieces of which the last may overlap.
	CMPQ VLEN, $64
	JA   longvalue
	SUBQ $16, VLEN
	JB   shortvalue

valuewords:
	MOVOU (SI)(VLEN*1), X0
	MOVOU X0, (DI)(VLEN*1)
	SUBQ  $16, VLEN
	JG    valuewords
	MOVOU (SI), X0
	MOVOU X0, (DI)
	RET

longvalue:
	LEAQ -64(SI)(VLEN*1), R8
	LEAQ -64(DI)(VLEN*1), R9

valueline:
	COPYLINE(SI, DI)
	ADDQ $64, SI
	ADDQ $64, DI
	CMPQ SI, R8
	JB   valueline
	COPYLINE(R8, R9)
	RET

shortvalue:
	ADDQ $8, VLEN
	JL   tinyvalue
	MOVQ (SI), AX
	MOVQ (SI)(VLEN*1), BX
	MOVQ AX, (DI)
	MOVQ BX, (DI)(VLEN*1)
	RET

tinyvalue:
	ADDQ $8, VLEN

valuebyte:
	DECQ VLEN
	JL   done
	MOVB (SI)(VLEN*1), AX
	MOVB AX, (DI)(VLEN*1)
	JMP  valuebyte

shortkey:
	MOVQ KLEN, CX

keybyte:
	DECQ CX
	JL   found
	MOVB (KEY)(CX*1), BX
	CMPB BX, 8(TABLE)(CX*1)
	JEQ  keybyte
	JMP  undecided

scan:
	MOVL Query_Fingerprint(Q), PRINT
	MOVQ SIZE, CX

probe:
	DECQ CX
	JL   undecided
	MOVQ SLOTS(TABLE)(POS*8), SLOT
	MOVQ SLOT, KEY
	SHLQ $1, KEY                   // drops the tag
	JZ   ended
	SHRQ $33, KEY
	MOVL SLOT, BX
	CMPL KEY, PRINT
	JEQ  record
	INCQ POS
	CMPQ POS, SIZE
	JB   probe
	XORL POS, POS
	JMP  probe

undecided:
	XORL POS, POS
	MOVL $DEL, SLOT

ended:
	MOVQ POS, Query_Pos(Q)
	MOVQ SLOT, Query_Slot(Q)

nolength:
	MOVQ $-1, Query_Length(Q)

done:
	RET
