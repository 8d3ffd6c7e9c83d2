//go:build !purego

#include "textflag.h"

// A frame pointer points at the next one, which the return address follows. A goroutine's
// descriptor starts with the bounds of its stack, on which cgo relies too.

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
