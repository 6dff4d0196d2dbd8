package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// sweepWidth is the number of columns that the sweeping kernels take at a time.
const sweepWidth = 8

// sweepAdd is mulAdd in AVX-512, for whole groups of columns and a multiple of sixteen rows.
// The processor's own prefetching does better here than any of ours.
func (p panel) sweepAdd() {
	p.function("sweepAdd", "z", "coef")
	coefs, shifts, sums, v := zmm[0:8], zmm[8:16], zmm[16:18], zmm[18]
	k := counter()
	loop(k, length("start"), sweepWidth, func() {
		broadcast("coef", k, coefs)
		if p.shifted {
			broadcast("shift", k, shifts)
		}
		columns := p.addresses(k, sweepWidth)
		z, i := base("z"), counter()
		loop(i, length("z"), len(sums)*2*lanes, func() {
			for s, sum := range sums {
				build.VMOVUPD(double.at(z, i, 2*lanes*s), sum)
			}
			for c, column := range columns {
				for s, sum := range sums {
					p.multiplyAdd(p.at(column, i, 2*lanes*s), shifts[c], coefs[c], sum, v)
				}
			}
			for s, sum := range sums {
				build.VMOVUPD(sum, double.at(z, i, 2*lanes*s))
			}
		})
	})
	finish()
}

// sweepTrans3 is mulTrans3 in AVX-512, for a multiple of eight columns that lie stride apart. A
// register holds four rows of two columns, so each half takes the very steps of mulTrans3. It
// prefetches the next group. The variant without shifts ignores that argument.
func (p panel) sweepTrans3() {
	function(p.name("sweepTrans3"),
		fmt.Sprintf("func(out0, out1, out2 []float64, x []float%d, shift, r0, r1, r2 []float64, stride int)", p.bits()))
	const pairs = sweepWidth / 2
	e := p.element
	values, shifts, rs, u := zmm[0:4], zmm[4:8], zmm[8:11], zmm[11]
	sums := func(s int) []reg.VecPhysical { return zmm[16+pairs*s:][:pairs] }
	rows := length("r0")
	maskTail(rows, lanes)
	stride, stride3 := build.Load(build.Param("stride"), build.GP64()), build.GP64()
	build.IMUL3Q(operand.Imm(uint64(e)), stride, stride)
	build.LEAQ(operand.Mem{Base: stride, Index: stride, Scale: 2}, stride3)
	column := func(firsts []reg.Register, c int) operand.Mem {
		return columnOf(firsts[c/pairs], stride, stride3, c%pairs)
	}
	// halves returns registers at a column, and at the one that shares a vector with it.
	halves := func(first reg.Register) []reg.Register {
		second := build.GP64()
		build.LEAQ(operand.Mem{Base: first, Index: stride, Scale: pairs}, second)
		return []reg.Register{first, second}
	}

	k := counter()
	loop(k, length("out0"), sweepWidth, func() {
		if p.shifted {
			shift := base("shift")
			for c, dst := range shifts {
				build.VBROADCASTSD(double.at(shift, k, c), dst)
				build.VBROADCASTSD(double.at(shift, k, c+pairs), u)
				build.VINSERTF64X4(operand.Imm(1), u.AsY(), dst, dst)
			}
		}
		for _, sum := range zmm[16 : 16+len(rs)*pairs] {
			build.VPXORQ(sum, sum, sum)
		}
		first, later := build.GP64(), build.GP64()
		build.MOVQ(k, first)
		build.IMULQ(stride, first)
		build.ADDQ(base("x"), first)
		build.LEAQ(operand.Mem{Base: first, Index: stride, Scale: sweepWidth}, later)
		x, next := halves(first), halves(later)
		r, i := []reg.Register{base("r0"), base("r1"), base("r2")}, counter()
		step := func(offset int, twice func(e element, src operand.Mem, dst reg.VecPhysical), both func(low, high operand.Mem, dst reg.VecPhysical)) {
			for s, factor := range rs {
				twice(double, double.at(r[s], i, offset), factor)
			}
			for c, v := range values {
				both(column(x, c).Offset(offset*int(e)), column(x, c+pairs).Offset(offset*int(e)), v)
				p.centre(shifts[c], v)
				for s, factor := range rs {
					build.VFMADD231PD(v, factor, sums(s)[c])
				}
			}
		}
		for _, count := range []int{64 / int(e), lanes} { // a line of the cache, then what is left
			loop(i, rows, count, func() {
				for offset := 0; offset < count; offset += lanes {
					for c := range sweepWidth {
						if count > lanes && c%(count/lanes) == offset/lanes {
							build.PREFETCHT1(column(next, c))
						}
					}
					step(offset, element.loadTwice, e.loadBoth)
				}
				for _, at := range append(x, next...) {
					build.ADDQ(operand.Imm(uint64(count*int(e))), at)
				}
			})
		}
		whole := newLabel("whole")
		build.CMPQ(i, rows)
		build.JEQ(whole)
		step(0, element.loadTailTwice, func(low, high operand.Mem, dst reg.VecPhysical) {
			e.loadTailTwice(low, dst)
			e.loadTailTwice(high, u)
			build.VINSERTF64X4(operand.Imm(1), u.AsY(), dst, dst)
		})
		build.Label(string(whole))
		for s := range rs {
			out := base(fmt.Sprint("out", s))
			for half, sum := range sumHalves(sums(s), values) {
				build.VADDPD(double.at(out, k, half*pairs), sum, sum)
				build.VMOVUPD(sum, double.at(out, k, half*pairs))
			}
		}
	})
	finish()
}

// loadBoth reads four values into each half of dst, as float64.
func (e element) loadBoth(low, high operand.Mem, dst reg.VecPhysical) {
	if e == single {
		build.VBROADCASTF128(low, dst.AsY())
		build.VINSERTF128(operand.Imm(1), high, dst.AsY(), dst.AsY())
		build.VCVTPS2PD(dst.AsY(), dst)
	} else {
		build.VBROADCASTF64X4(low, dst)
		build.VINSERTF64X4(operand.Imm(1), high, dst, dst)
	}
}

// maskTail makes K1 select the lanes of the partial vector, of that width, that a number of rows leaves.
func maskTail(rows operand.Op, width uint64) {
	mask := build.GP32()
	build.MOVQ(rows, reg.RCX)
	build.ANDL(operand.Imm(width-1), reg.ECX)
	build.MOVL(operand.U32(1), mask)
	build.SHLL(reg.CL, mask)
	build.DECL(mask)
	build.KMOVW(mask, reg.K1)
}
