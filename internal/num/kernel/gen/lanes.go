package main

import (
	"math"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A value is four lanes, in a register or in memory. The functions on values emit the
// instructions for a formula, and leave the registers to avo.
type value = operand.Op

// A row gives a formula its arguments, for four rows at a time.
type row struct {
	get   func(vector string) value
	set   func(vector string, v value)
	param func(scalar string) value
	// sum adds a product to a result.
	sum func(result int, a, b value)
}

// pending holds the instructions of the formula at hand.
var pending []func()

func emit(instruction func(...operand.Op), operands ...value) {
	pending = append(pending, func() { instruction(operands...) })
}

// interleave emits several instances of a formula, an instruction of each in turn. A long
// formula is one chain of latencies, of which the processor overlaps too little by itself.
func interleave(count int, formula func(instance int)) {
	instances := make([][]func(), count)
	for k := range instances {
		formula(k)
		instances[k], pending = pending, nil
	}
	for at := range instances[0] {
		for _, instance := range instances {
			instance[at]()
		}
	}
}

// A form describes a function that applies a formula to every row of its vectors. Those have the
// length of the first.
type form struct {
	vectors, scalars string
	results          int
	// chains is the number of instances to interleave, if there are registers for more than one.
	chains int
	// wideChains is that for a second function in AVX-512, if there is to be one. It has no
	// results, and so the same bits.
	wideChains int
}

// wide is set while a formula is emitted for AVX-512.
var wide bool

// fresh returns a register that is not in use.
func fresh() reg.VecVirtual {
	if wide {
		return build.ZMM()
	}
	return build.YMM()
}

func rowwise(name string, f form, formula func(r row)) {
	rowFunction(name+"AVX2", f, lanes, formula)
	if f.wideChains > 0 {
		wide, f.chains = true, f.wideChains
		rowFunction(name+"AVX512", f, eight, formula)
		wide = false
	}
}

func rowFunction(name string, f form, width int, formula func(r row)) {
	signature := "func(" + strings.ReplaceAll(f.vectors, " ", ", ") + " []float64"
	if f.scalars != "" {
		signature += ", " + strings.ReplaceAll(f.scalars, " ", ", ") + " float64"
	}
	function(name, signature+") ("+strings.Repeat("float64, ", f.results)+")")
	bases, params, sums := map[string]reg.Register{}, map[string]value{}, make([]reg.VecVirtual, f.results)
	for _, vector := range strings.Fields(f.vectors) {
		bases[vector] = base(vector)
	}
	for _, scalar := range strings.Fields(f.scalars) {
		params[scalar] = fresh()
		build.VBROADCASTSD(argument(scalar), params[scalar])
	}
	for k := range sums {
		sums[k] = build.YMM()
		build.VMOVUPD(number(0), sums[k])
	}
	i, n := counter(), length(strings.Fields(f.vectors)[0])
	whole := func(instance int) row {
		at := func(vector string) operand.Mem { return double.at(bases[vector], i, instance*width) }
		return row{
			get:   func(vector string) value { return copied(at(vector)) },
			set:   func(vector string, v value) { emit(build.VMOVUPD, loaded(v), at(vector)) },
			param: func(scalar string) value { return params[scalar] },
			sum:   func(result int, a, b value) { emit(build.VFMADD231PD, b, loaded(a), sums[result]) },
		}
	}
	for _, chains := range slices.Compact([]int{max(1, f.chains), 1}) {
		loop(i, n, chains*width, func() { interleave(chains, func(instance int) { formula(whole(instance)) }) })
	}
	if wide {
		maskTail(n, eight)
		interleave(1, func(int) {
			r := whole(0)
			r.get = func(vector string) value {
				dst := fresh()
				emit(func(o ...operand.Op) { build.VMOVUPD_Z(o[0], reg.K1, o[1]) }, double.at(bases[vector], i, 0), dst)
				return dst
			}
			r.set = func(vector string, v value) { emit(build.VMOVUPD, loaded(v), reg.K1, double.at(bases[vector], i, 0)) }
			formula(r)
		})
		finish()
		return
	}
	tail(n, func(table, minus reg.Register) {
		interleave(1, func(int) {
			r, mask := whole(0), copied(double.at(table, minus, 0).Offset(8*lanes))
			r.get = func(vector string) value { return apply(maskMove, mask, double.at(bases[vector], i, 0)) }
			r.set = func(vector string, v value) { emit(maskMove, loaded(v), mask, double.at(bases[vector], i, 0)) }
			r.sum = func(result int, a, b value) { emit(build.VFMADD231PD, and(b, mask), and(a, mask), sums[result]) }
			formula(r)
		})
	})
	for k, sum := range sums {
		high := build.XMM()
		build.VHADDPD(sum, sum, sum)
		build.VEXTRACTF128(operand.Imm(1), sum, high)
		build.VADDPD(high, sum.AsX(), high)
		build.VMOVSD(high, address(build.ReturnIndex(k)))
	}
	finish()
}

func maskMove(o ...operand.Op) { build.VMASKMOVPD(o[0], o[1], o[2]) }

func blend(o ...operand.Op) { build.VBLENDVPD(o[0], o[1], o[2], o[3]) }

// constants lists the bit patterns that formulas use. Each fills a vector of one table.
var constants []uint64

func pattern(bits uint64) value {
	k := 0
	for k < len(constants) && constants[k] != bits {
		k++
	}
	if k == len(constants) {
		constants = append(constants, bits)
	}
	return operand.NewDataAddr(operand.NewStaticSymbol("constants"), 8*eight*k)
}

func number(x float64) value { return pattern(math.Float64bits(x)) }

func emitConstants() {
	build.GLOBL("constants", build.RODATA|build.NOPTR)
	for k := range eight * len(constants) {
		build.DATA(8*k, operand.U64(constants[k/eight]))
	}
}

// loaded returns v in a register, and copied in a new one.
func loaded(v value) value {
	if operand.IsMem(v) {
		return copied(v)
	}
	return v
}

func copied(v value) value {
	dst := fresh()
	emit(build.VMOVUPD, v, dst)
	return dst
}

// apply emits a op b.
func apply(op func(...operand.Op), a, b value) value {
	dst := fresh()
	emit(op, b, loaded(a), dst)
	return dst
}

func add(a, b value) value { return apply(build.VADDPD, a, b) }
func sub(a, b value) value { return apply(build.VSUBPD, a, b) }
func mul(a, b value) value { return apply(build.VMULPD, a, b) }
func div(a, b value) value { return apply(build.VDIVPD, a, b) }

func and(a, b value) value {
	if wide {
		return apply(build.VPANDQ, a, b)
	}
	return apply(build.VANDPD, a, b)
}

func or(a, b value) value {
	if wide {
		return apply(build.VPORQ, a, b)
	}
	return apply(build.VORPD, a, b)
}

// atLeast and atMost let a NaN in v through.
func atLeast(v, limit value) value { return apply(build.VMAXPD, limit, v) }
func atMost(v, limit value) value  { return apply(build.VMINPD, limit, v) }

func abs(v value) value      { return and(v, pattern(1<<63-1)) }
func minusAbs(v value) value { return or(v, pattern(1<<63)) }

// fma returns a·b + c.
func fma(a, b, c value) value {
	dst := copied(c)
	emit(build.VFMADD231PD, b, loaded(a), dst)
	return dst
}

func sqrt(v value) value {
	dst := fresh()
	emit(build.VSQRTPD, v, dst)
	return dst
}

// ifNegative returns a where the sign bit of test is set, and else b.
func ifNegative(test, a, b value) value {
	dst := fresh()
	if wide {
		emit(build.VPSRAQ, operand.Imm(63), loaded(test), dst)
		emit(build.VPTERNLOGQ, operand.Imm(0xca), b, loaded(a), dst)
	} else {
		emit(blend, loaded(test), a, loaded(b), dst)
	}
	return dst
}

// ifEqual returns a where the whole numbers m and n are equal, and else b.
func ifEqual(m, n, a, b value) value { return ifNegative(sub(abs(sub(m, n)), number(0.5)), a, b) }

// unlessZero returns v, but 0 where the weight w is.
func unlessZero(w, v value) value {
	return ifNegative(apply(build.VPSUBQ, w, pattern(1)), number(0), v)
}
