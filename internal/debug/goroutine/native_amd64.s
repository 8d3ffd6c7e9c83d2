//go:build !purego

#include "textflag.h"

// func descriptorWord(i int) uint64
TEXT ·descriptorWord(SB), NOSPLIT, $0-16
	MOVQ (TLS), AX
	MOVQ i+0(FP), BX
	MOVQ (AX)(BX*8), AX
	MOVQ AX, ret+8(FP)
	RET
