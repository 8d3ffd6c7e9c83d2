//go:build !purego

#include "textflag.h"

// A frame pointer points at the next one, which the return address follows. A goroutine's
// descriptor starts with the bounds of its stack, on which cgo relies too.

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
