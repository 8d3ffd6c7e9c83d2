//go:build !model && !purego

#include "textflag.h"

// func Pause(n uint32)
TEXT ·Pause(SB), NOSPLIT, $0-4
	MOVL n+0(FP), AX

again:
	SUBL $1, AX
	JCS  done
	PAUSE
	JMP  again

done:
	RET
