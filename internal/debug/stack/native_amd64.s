//go:build !purego

#include "textflag.h"

// A frame pointer is the address of two words: the caller's frame pointer, and then the return
// address. The walk stops at a frame pointer outside the goroutine's stack, such as one of C's.
// The bounds of that stack are the first two words of the runtime's g, a layout that cgo relies
// on too.

// func Callers(pcs []uintptr) int
TEXT ·Callers(SB), NOSPLIT|NOFRAME, $0-32
	MOVQ pcs_base+0(FP), DI
	MOVQ pcs_len+8(FP), CX
	MOVQ (TLS), SI
	MOVQ BP, BX
	XORQ AX, AX

next:
	CMPQ AX, CX
	JGE  done
	CMPQ BX, 0(SI)
	JCS  done
	CMPQ BX, 8(SI)
	JCC  done
	MOVQ 8(BX), DX
	MOVQ DX, (DI)(AX*8)
	MOVQ (BX), BX
	INCQ AX
	JMP  next

done:
	MOVQ AX, ret+24(FP)
	RET
