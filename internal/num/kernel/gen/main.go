// Command gen writes the AVX2/FMA and AVX-512 assembly of package kernel. It is a
// module of its own so that avo is no dependency of the product. Run it through
// go generate in the parent directory.
//
// Only the sparse functions check their positions. All use unaligned loads throughout
// and never peel a loop to reach alignment, which would make the order of the
// additions, and so the result, depend on addresses.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// lanes is the number of float64 values in a vector register.
const lanes = 4

// masks holds 32 bytes of ones and then 32 of zeros. A load that starts m bytes
// before the middle selects the first m bytes of a vector.
var masks operand.Mem

func main() {
	build.ConstraintExpr("amd64,!purego")
	masks = build.GLOBL("masks", build.RODATA|build.NOPTR)
	for i := range lanes {
		build.DATA(8*i, operand.I64(-1))
	}
	for i := lanes; i < 2*lanes; i++ {
		build.DATA(8*i, operand.I64(0))
	}

	dot()
	total()
	axpy()
	for _, e := range []element{single, double} {
		for _, shifted := range []bool{false, true} {
			p := panel{e, shifted}
			p.mulAdd()
			p.mulTrans()
			p.mulTrans3()
			if e == double {
				p.sweepAdd()
			}
			p.sweepTrans3()
			for pairs := 1; pairs <= mostPairs; pairs++ {
				p.mulTransPairs(pairs)
			}
		}
		panel{e, true}.moments()
		e.scale()
		e.gather()
	}
	mulAdd3()
	gramTiles()
	gramSheets()
	manyModels()
	smoothRows()
	poissonRows()
	gammaRows()
	classRows()
	foldRows()
	kinkedRows()
	plainRows()
	emitConstants()
	parsers()
	build.Generate()
}

// Vector registers are assigned by number, since the kernels are sized to fill
// all sixteen. General registers are left to avo.
var ymm = [16]reg.VecPhysical{
	reg.Y0, reg.Y1, reg.Y2, reg.Y3, reg.Y4, reg.Y5, reg.Y6, reg.Y7,
	reg.Y8, reg.Y9, reg.Y10, reg.Y11, reg.Y12, reg.Y13, reg.Y14, reg.Y15,
}

// An element is a type in which values are stored, named by its size in bytes.
type element int

const (
	single element = 4
	double element = 8
)

func (e element) bits() int { return 8 * int(e) }

// at addresses the element offset places after base[i].
func (e element) at(base, i reg.Register, offset int) operand.Mem {
	return operand.Mem{Base: base, Index: i, Scale: uint8(e), Disp: offset * int(e)}
}

// load reads a vector of values into dst, as float64.
func (e element) load(src operand.Mem, dst reg.VecPhysical) {
	if e == single {
		build.VCVTPS2PD(src, dst)
	} else {
		build.VMOVUPD(src, dst)
	}
}

// loadTail reads the first −minus values at src, and zeroes the other lanes
// without touching their memory. table holds the address of masks.
func (e element) loadTail(src operand.Mem, table, minus reg.Register, dst reg.VecPhysical) {
	mask := e.at(table, minus, 0).Offset(8 * lanes)
	if e == single {
		build.VMOVUPS(mask, dst.AsX())
		build.VMASKMOVPS(src, dst.AsX(), dst.AsX())
		build.VCVTPS2PD(dst.AsX(), dst)
	} else {
		build.VMOVUPD(mask, dst)
		build.VMASKMOVPD(src, dst, dst)
	}
}

// tail emits body to run if a length, stored at n, leaves a partial vector.
// body receives the two registers that loadTail needs.
func tail(n operand.Op, body func(table, minus reg.Register)) {
	table, minus, done := build.GP64(), build.GP64(), newLabel("whole")
	build.MOVQ(n, minus)
	build.ANDQ(operand.Imm(lanes-1), minus)
	build.JZ(done)
	build.NEGQ(minus)
	build.LEAQ(masks, table)
	body(table, minus)
	build.Label(string(done))
}

// loop emits: for ; i+step <= n; i += step { body }.
func loop(i reg.Register, n operand.Op, step int, body func()) {
	last, top, done := build.GP64(), newLabel("loop"), newLabel("done")
	build.MOVQ(n, last)
	build.SUBQ(operand.Imm(uint64(step)), last)
	build.CMPQ(i, last)
	build.JG(done)
	build.Label(string(top))
	body()
	build.ADDQ(operand.Imm(uint64(step)), i)
	build.CMPQ(i, last)
	build.JLE(top)
	build.Label(string(done))
}

var labels int

func newLabel(name string) operand.LabelRef {
	labels++
	return operand.LabelRef(fmt.Sprint(name, labels))
}

// function starts a function whose arguments do not escape.
func function(name, signature string) {
	build.TEXT(name, build.NOSPLIT, signature)
	build.Pragma("noescape")
	labels = 0
}

// finish returns, after clearing the upper halves of the vector registers so
// that the SSE code which Go emits does not stall on them.
func finish() {
	build.VZEROUPPER()
	build.RET()
}

// base loads the address of a slice argument's first element.
func base(name string) reg.Register {
	return build.Load(build.Param(name).Base(), build.GP64())
}

// length addresses the length of a slice argument, without taking a register.
func length(name string) operand.Mem { return address(build.Param(name).Len()) }

// argument addresses a scalar argument likewise.
func argument(name string) operand.Mem { return address(build.Param(name)) }

func address(c gotypes.Component) operand.Mem {
	field, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return field.Addr
}

func counter() reg.Register {
	i := build.GP64()
	build.XORQ(i, i)
	return i
}

func zero(vectors []reg.VecPhysical) {
	for _, v := range vectors {
		build.VXORPD(v, v, v)
	}
}

// sumLanes leaves the sum of a's lanes in its first lane, and that of b's in the
// second, each added as (v₀ + v₁) + (v₂ + v₃). It overwrites scratch.
func sumLanes(a, b, scratch reg.VecPhysical) {
	build.VHADDPD(b, a, a)
	build.VEXTRACTF128(operand.Imm(1), a, scratch.AsX())
	build.VADDPD(scratch.AsX(), a.AsX(), a.AsX())
}
