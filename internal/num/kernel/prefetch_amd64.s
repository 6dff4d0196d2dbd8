//go:build !purego

#include "textflag.h"

// func prefetch(start unsafe.Pointer, bytes uintptr)
TEXT ·prefetch(SB), NOSPLIT, $0-16
	MOVQ start+0(FP), AX
	MOVQ bytes+8(FP), CX
	ADDQ AX, CX
	ANDQ $-64, AX

line:
	PREFETCHT0 (AX)
	ADDQ       $64, AX
	CMPQ       AX, CX
	JB         line
	RET

// func prefetchAt(x []float64, index []int32)
TEXT ·prefetchAt(SB), NOSPLIT, $0-48
	MOVQ x_base+0(FP), AX
	MOVQ index_base+24(FP), BX
	MOVQ index_len+32(FP), CX
	JMP  test

pair:
	MOVL       (BX), DX
	MOVL       4(BX), SI
	PREFETCHT0 (AX)(DX*8)
	PREFETCHT0 (AX)(SI*8)
	ADDQ       $8, BX

test:
	SUBQ $2, CX
	JGE  pair
	RET
