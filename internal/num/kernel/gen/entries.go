package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func parsers() {
	scales := build.GLOBL("scales", build.RODATA|build.NOPTR)
	for n := range 17 { // by the bytes from the point on, and then by the sign
		build.DATA(16*n, operand.F64(math.Pow10(max(n-1, 0))))
		build.DATA(16*n+8, operand.F64(-math.Pow10(max(n-1, 0))))
	}
	const rest = "values []float64, shuffles *[17][32][16]byte) (n, read int)"
	build.TEXT("entriesAVX2", build.NOSPLIT, "func(text []byte, indices []int32, "+rest)
	parser(scales, true)
	build.TEXT("numbersAVX2", build.NOSPLIT, "func(text []byte, separator byte, "+rest)
	parser(scales, false)
}

// parser emits kernel.Entries, or without indices kernel.Numbers. An entry's shape
// comes from masks of its bytes, so the only branches are those that give up.
// Shuffles align the digits of the value and of the index, and three rounds of
// multiplying and adding neighbours turn them into numbers of eight digits.
func parser(scales operand.Mem, indexed bool) {
	build.Pragma("noescape")
	values := build.Load(build.Param("values").Base(), build.GP64())
	shuffles := build.Load(build.Param("shuffles"), build.GP64())
	at := build.Load(build.Param("text").Base(), build.GP64()) // the byte before the entry
	locals := build.AllocLocal(24)
	last, room, table := locals, locals.Offset(8), locals.Offset(16)
	n, end, t := build.GP64(), build.GP64(), build.GP64()
	build.Load(build.Param("text").Len(), t)
	build.LEAQ(operand.Mem{Base: at, Index: t, Scale: 1, Disp: -65}, t)
	build.MOVQ(t, last)
	build.Load(build.Param("values").Len(), t)
	build.MOVQ(t, room)
	build.LEAQ(scales, t)
	build.MOVQ(t, table)

	next := 15
	constant := func(bits uint64) reg.VecPhysical {
		y := ymm[next]
		next--
		build.MOVQ(operand.U64(bits), t)
		build.VMOVQ(t, y.AsX())
		build.VPBROADCASTQ(y.AsX(), y)
		return y
	}
	const bytes = 0x0101010101010101
	separator, newline, zero, pastNine := constant(' '*bytes), constant('\n'*bytes), constant('0'*bytes), constant(0x76*bytes)
	tens, hundreds, myriads := constant(0x010a010a010a010a), constant(0x0001006400010064), constant(0x0001271000012710)
	dot, eight := constant('.'*bytes), constant(math.Float64bits(1e8))
	indices := build.GP64()
	if indexed {
		build.Load(build.Param("indices").Base(), indices)
	} else {
		build.Load(build.Param("separator"), t.As32())
		build.VMOVQ(t, separator.AsX())
		build.VPBROADCASTB(separator.AsX(), separator)
	}
	byteAt := func(i reg.Register, offset int) operand.Mem {
		return operand.Mem{Base: at, Index: i, Scale: 1, Disp: 1 + offset}
	}
	// ends leaves 32 bytes of the entry in Y0, and marks those that end a word.
	ends := func(offset int, mask reg.GPVirtual) {
		build.VMOVDQU(operand.Mem{Base: at, Disp: 1 + offset}, reg.Y0)
		build.VPCMPEQB(separator, reg.Y0, reg.Y1)
		if indexed {
			build.VPCMPEQB(newline, reg.Y0, reg.Y2)
			build.VPOR(reg.Y1, reg.Y2, reg.Y1)
		}
		build.VPMOVMSKB(reg.Y1, mask.As32())
	}

	loop, done := newLabel("entry"), newLabel("done")
	build.XORL(n.As32(), n.As32())
	build.CMPQ(at, last)
	build.JGT(done)
	ends(0, end)
	build.TZCNTL(end.As32(), end.As32())

	build.Label(string(loop))
	build.CMPQ(n, room)
	build.JGE(done)
	if indexed {
		build.CMPB(operand.Mem{Base: at}, operand.Imm(' '))
		build.JNE(done)
	}

	// The next entry's end is found now, which halves the chain of dependent loads.
	following, others := build.GP64(), build.GP64()
	ends(32, following)
	ends(0, t)
	build.SHLQ(operand.Imm(32), following)
	build.ORQ(t, following)
	build.BLSRQ(following, following)
	build.TZCNTQ(following, following)

	build.VPSUBB(zero, reg.Y0, reg.Y0)
	build.VPADDUSB(pastNine, reg.Y0, reg.Y1)
	build.VPMOVMSKB(reg.Y1, others.As32()) // the bytes that are no digits
	colon, minus, point := build.GP64(), build.GP64(), build.GP64()
	if indexed {
		build.TZCNTL(others.As32(), colon.As32())
		build.LEAQ(operand.Mem{Base: colon, Disp: -1}, t)
		build.CMPQ(t, operand.Imm(8))
		build.JCC(done)
		build.CMPB(byteAt(colon, 0), operand.Imm(':'))
		build.JNE(done)
		build.IMUL3Q(operand.U32(33*16), colon, t)
		build.VPSHUFB(operand.Mem{Base: shuffles, Index: t, Scale: 1}, reg.X0, reg.X3)
	} else {
		build.MOVQ(operand.I32(-1), colon)
		build.VPXOR(reg.X3, reg.X3, reg.X3)
	}

	start, length := colon, build.GP64() // of the value, past its sign
	build.XORL(minus.As32(), minus.As32())
	build.CMPB(byteAt(colon, 1), operand.Imm('-'))
	build.SETEQ(minus.As8L())
	build.LEAQ(operand.Mem{Base: colon, Index: minus, Scale: 1, Disp: 1}, start)
	build.MOVQ(end, length)
	build.SUBQ(start, length)
	build.CMPQ(length, operand.Imm(16))
	build.JHI(done)
	build.SHRXL(start.As32(), others.As32(), others.As32())
	build.TZCNTL(others.As32(), point.As32()) // the end, if there is no point
	build.TESTL(point.As32(), point.As32())
	build.JZ(done)
	// Within the value, one byte at most is no digit, and that is a point.
	build.VMOVDQU(byteAt(start, 0), reg.X0)
	build.VPCMPEQB(dot.AsX(), reg.X0, reg.X1)
	build.VPMOVMSKB(reg.X1, t.As32())
	build.XORL(others.As32(), t.As32())
	build.BLSRL(others.As32(), others.As32())
	build.ORL(t.As32(), others.As32())
	build.BZHIL(length.As32(), others.As32(), others.As32())
	build.JNZ(done)

	build.MOVQ(length, t)
	build.SHLQ(operand.Imm(5), t)
	build.ADDQ(point, t)
	build.ADDQ(t, t)
	build.VPSUBB(zero.AsX(), reg.X0, reg.X0)
	build.VPSHUFB(operand.Mem{Base: shuffles, Index: t, Scale: 8}, reg.X0, reg.X0)
	build.VPMADDUBSW(tens.AsX(), reg.X0, reg.X0)
	build.VPMADDWD(hundreds.AsX(), reg.X0, reg.X0)
	if indexed {
		build.VPMADDUBSW(tens.AsX(), reg.X3, reg.X3)
		build.VPMADDWD(hundreds.AsX(), reg.X3, reg.X3)
	}
	build.VPACKUSDW(reg.X3, reg.X0, reg.X0)
	build.VPMADDWD(myriads.AsX(), reg.X0, reg.X0)
	if indexed {
		build.VPEXTRD(operand.Imm(3), reg.X0, single.at(indices, n, 0))
	}
	// With a point there are 15 digits at most, so only the division rounds.
	// Without one, only the sum does.
	build.VCVTDQ2PD(reg.X0, reg.X0)
	build.VUNPCKHPD(reg.X0, reg.X0, reg.X1)
	build.VFMADD231SD(eight.AsX(), reg.X0, reg.X1)
	build.SUBQ(point, length)
	build.LEAQ(operand.Mem{Base: minus, Index: length, Scale: 2}, length)
	build.MOVQ(table, t)
	build.VDIVSD(double.at(t, length, 0), reg.X1, reg.X1)
	build.VMOVSD(reg.X1, double.at(values, n, 0))

	build.INCQ(n)
	build.INCQ(end)
	build.ADDQ(end, at)
	build.SUBQ(end, following)
	build.MOVQ(following, end)
	build.CMPQ(at, last)
	build.JLE(loop)

	build.Label(string(done))
	build.Store(n, build.Return("n"))
	build.SUBQ(build.Load(build.Param("text").Base(), t), at)
	build.Store(at, build.Return("read"))
	build.VZEROUPPER()
	build.RET()
}
