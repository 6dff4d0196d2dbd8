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
}

func rowwise(name string, f form, formula func(r row)) {
	signature := "func(" + strings.ReplaceAll(f.vectors, " ", ", ") + " []float64"
	if f.scalars != "" {
		signature += ", " + strings.ReplaceAll(f.scalars, " ", ", ") + " float64"
	}
	function(name+"AVX2", signature+") ("+strings.Repeat("float64, ", f.results)+")")
	bases, params, sums := map[string]reg.Register{}, map[string]value{}, make([]reg.VecVirtual, f.results)
	for _, vector := range strings.Fields(f.vectors) {
		bases[vector] = base(vector)
	}
	for _, scalar := range strings.Fields(f.scalars) {
		params[scalar] = build.YMM()
		build.VBROADCASTSD(argument(scalar), params[scalar])
	}
	for k := range sums {
		sums[k] = build.YMM()
		build.VMOVUPD(number(0), sums[k])
	}
	i, n := counter(), length(strings.Fields(f.vectors)[0])
	whole := func(instance int) row {
		at := func(vector string) operand.Mem { return double.at(bases[vector], i, instance*lanes) }
		return row{
			get:   func(vector string) value { return copied(at(vector)) },
			set:   func(vector string, v value) { emit(build.VMOVUPD, loaded(v), at(vector)) },
			param: func(scalar string) value { return params[scalar] },
			sum:   func(result int, a, b value) { emit(build.VFMADD231PD, b, loaded(a), sums[result]) },
		}
	}
	for _, chains := range slices.Compact([]int{max(1, f.chains), 1}) {
		loop(i, n, chains*lanes, func() { interleave(chains, func(instance int) { formula(whole(instance)) }) })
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
	return operand.NewDataAddr(operand.NewStaticSymbol("constants"), 8*lanes*k)
}

func number(x float64) value { return pattern(math.Float64bits(x)) }

func emitConstants() {
	build.GLOBL("constants", build.RODATA|build.NOPTR)
	for k := range lanes * len(constants) {
		build.DATA(8*k, operand.U64(constants[k/lanes]))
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
	dst := build.YMM()
	emit(build.VMOVUPD, v, dst)
	return dst
}

// apply emits a op b.
func apply(op func(...operand.Op), a, b value) value {
	dst := build.YMM()
	emit(op, b, loaded(a), dst)
	return dst
}

func add(a, b value) value { return apply(build.VADDPD, a, b) }
func sub(a, b value) value { return apply(build.VSUBPD, a, b) }
func mul(a, b value) value { return apply(build.VMULPD, a, b) }
func div(a, b value) value { return apply(build.VDIVPD, a, b) }
func and(a, b value) value { return apply(build.VANDPD, a, b) }

// atLeast and atMost let a NaN in v through.
func atLeast(v, limit value) value { return apply(build.VMAXPD, limit, v) }
func atMost(v, limit value) value  { return apply(build.VMINPD, limit, v) }

func abs(v value) value      { return and(v, pattern(1<<63-1)) }
func minusAbs(v value) value { return apply(build.VORPD, v, pattern(1<<63)) }

// fma returns a·b + c.
func fma(a, b, c value) value {
	dst := copied(c)
	emit(build.VFMADD231PD, b, loaded(a), dst)
	return dst
}

func sqrt(v value) value {
	dst := build.YMM()
	emit(build.VSQRTPD, v, dst)
	return dst
}

// ifNegative returns a where the sign bit of test is set, and else b.
func ifNegative(test, a, b value) value {
	dst := build.YMM()
	emit(blend, loaded(test), a, loaded(b), dst)
	return dst
}

// polynomial returns Σ coefficient(k)·x^k, in two chains that run side by side.
func polynomial(x value, degree int, coefficient func(k int) float64) value {
	square := mul(x, x)
	var chains [2]value
	for k := degree; k >= 0; k-- {
		if chains[k%2] == nil {
			chains[k%2] = copied(number(coefficient(k)))
		} else {
			emit(build.VFMADD213PD, number(coefficient(k)), square, chains[k%2])
		}
	}
	return fma(x, chains[1], chains[0])
}

// The high part of ln 2 has so few bits that its product with an exponent is exact.
const ln2High, ln2Low = 0x1.62e42feep-1, math.Ln2 - 0x1.62e42feep-1

// exp returns e^x for x ≤ 0, and e^−700 below −700. With x = k·ln 2 + r, it is 2^k times the Taylor
// series in r. Adding 1.5·2⁵² rounds k, and leaves it in the lowest bits.
func exp(x value) value {
	x = atLeast(x, number(-700))
	shifted := fma(x, number(math.Log2E), number(0x1.8p52+1023))
	k, power := sub(shifted, number(0x1.8p52+1023)), build.YMM()
	emit(build.VPSLLQ, operand.Imm(52), shifted, power)
	r := fma(k, number(-ln2Low), fma(k, number(-ln2High), x))
	return mul(polynomial(r, 13, func(k int) float64 { return 1 / math.Gamma(float64(k+1)) }), power)
}

// log returns ln x for a positive, normal x. With x = 2^k·m and m between √½ and √2, it is k·ln 2
// plus the series of 2·artanh((m − 1)/(m + 1)).
func log(x value) value {
	root := math.Float64bits(math.Sqrt2 / 2)
	bits, exponent := apply(build.VPADDQ, x, pattern(math.Float64bits(1)-root)), build.YMM()
	emit(build.VPSRLQ, operand.Imm(52), bits, exponent)
	k := sub(apply(build.VORPD, exponent, number(0x1p52)), number(0x1p52+1023))
	m := apply(build.VPADDQ, and(bits, pattern(1<<52-1)), pattern(root))
	s := div(sub(m, number(1)), add(m, number(1)))
	return fma(k, number(math.Ln2), mul(s, polynomial(mul(s, s), 9, func(k int) float64 { return 2 / float64(2*k+1) })))
}

// log1p returns ln(1 + x) for x from −1 to 1, and about −700 at −1. What 1 + x has lost to
// rounding is added back.
func log1p(x value) value {
	u := add(x, number(1))
	lost := sub(x, sub(u, number(1)))
	return add(log(atLeast(u, number(1e-304))), lost)
}
