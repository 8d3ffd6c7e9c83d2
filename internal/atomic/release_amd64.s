//go:build !race && !model && !purego

#include "textflag.h"

// Every x86 store has release order. Go's atomic store is an exchange, which
// adds a full fence and costs as much as taking a lock.

// func StoreRelease(word *Uint32, value uint32) (old uint32)
TEXT ·StoreRelease(SB), NOSPLIT, $0-20
	MOVQ word+0(FP), AX
	MOVL value+8(FP), BX
	MOVL (AX), CX
	MOVL BX, (AX)
	MOVL CX, old+16(FP)
	RET
