//go:build !model && !purego

#include "textflag.h"

// Most cores treat YIELD as a no-op. ISB drains the pipeline, which takes about
// as long as PAUSE does on x86.

// func Pause(n uint32)
TEXT ·Pause(SB), NOSPLIT, $0-4
	MOVWU n+0(FP), R0

again:
	CBZ R0, done
	ISB $15
	SUB $1, R0
	B   again

done:
	RET
