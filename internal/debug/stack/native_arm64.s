//go:build !purego

#include "textflag.h"

// A frame pointer is the address of two words: the caller's frame pointer, and then the return
// address. The walk stops at a frame pointer outside the goroutine's stack, such as one of C's.
// The bounds of that stack are the first two words of the runtime's g, a layout that cgo relies
// on too.

// func Callers(pcs []uintptr) int
TEXT ·Callers(SB), NOSPLIT|NOFRAME, $0-32
	MOVD pcs_base+0(FP), R1
	MOVD pcs_len+8(FP), R2
	LDP  (g), (R3, R4)
	MOVD R29, R5
	MOVD ZR, R0

next:
	CMP  R2, R0
	BGE  done
	CMP  R3, R5
	BLO  done
	CMP  R4, R5
	BHS  done
	MOVD 8(R5), R6
	MOVD R6, (R1)(R0<<3)
	MOVD (R5), R5
	ADD  $1, R0
	B    next

done:
	MOVD R0, ret+24(FP)
	RET
