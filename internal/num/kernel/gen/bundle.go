package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// mostPairs is the most pairs of vectors that one AVX-512 kernel takes.
const mostPairs = 4

var zmm = [...]reg.VecPhysical{
	reg.Z0, reg.Z1, reg.Z2, reg.Z3, reg.Z4, reg.Z5, reg.Z6, reg.Z7,
	reg.Z8, reg.Z9, reg.Z10, reg.Z11, reg.Z12, reg.Z13, reg.Z14, reg.Z15,
	reg.Z16, reg.Z17, reg.Z18, reg.Z19, reg.Z20, reg.Z21, reg.Z22, reg.Z23,
	reg.Z24, reg.Z25, reg.Z26, reg.Z27, reg.Z28, reg.Z29, reg.Z30, reg.Z31,
}

// mulTransPairs adds the products of the first len(shift) columns, a multiple of
// four, with 2·pairs vectors, or one less if odd is set. Those of vector v go to
// out[v*stride:]. It prefetches the columns that come ahead places later in start.
//
// A register holds four rows of two vectors, not eight rows of one. Each half then
// takes the very steps of mulTrans3, so processors with and without AVX-512 agree
// to the bit. It also wastes fewer lanes at the end of a short column.
//
// The variant without shifts takes only the length of that argument. It is also for
// columns that follow each other in memory, so it prefetches one stream and not four.
func (p panel) mulTransPairs(pairs int) {
	function(p.name(fmt.Sprint("mulTransPairs", pairs)),
		fmt.Sprintf("func(out []float64, x []float%d, start []int, shift, r []float64, stride, rows, ahead int, odd bool)", p.bits()))
	const width = 4
	e, streams := p.element, 1
	if p.shifted {
		streams = width
	}
	values, shifts, rs := zmm[0:4], zmm[4:8], zmm[8:8+pairs]
	sums := func(pair int) []reg.VecPhysical { return zmm[16+width*pair:][:width] }
	rows := argument("rows")
	maskTail(rows, lanes)

	k := counter()
	loop(k, length("shift"), width, func() {
		g := group{k: k, next: p.later(k, argument("ahead"), streams), columns: p.addresses(k, width)}
		if p.shifted {
			broadcast("shift", k, shifts)
		}
		for pair := range pairs {
			for _, sum := range sums(pair) {
				build.VPXORQ(sum, sum, sum)
			}
		}
		i, r := counter(), base("r")
		step := func(load func(src operand.Mem, dst reg.VecPhysical)) {
			for pair, factor := range rs {
				build.VMOVUPD(operand.Mem{Base: r, Disp: 64 * pair}, factor)
			}
			for c, column := range g.columns {
				load(e.at(column, i, 0), values[c])
				p.centre(shifts[c], values[c])
				for pair, factor := range rs {
					build.VFMADD231PD(values[c], factor, sums(pair)[c])
				}
			}
		}
		loop(i, rows, lanes, func() {
			if p.shifted {
				p.prefetch(g, i)
			} else {
				prefetchStream(g.next[0], width*lanes*int(e))
			}
			step(e.loadTwice)
			build.ADDQ(operand.U32(uint32(64*pairs)), r)
		})
		whole := newLabel("whole")
		build.CMPQ(i, rows)
		build.JEQ(whole)
		step(e.loadTailTwice)
		build.Label(string(whole))

		dst, stride, done := base("out"), build.Load(build.Param("stride"), build.GP64()), newLabel("stored")
		build.LEAQ(double.at(dst, k, 0), dst)
		for pair := range pairs {
			for half, sum := range sumHalves(sums(pair), values) {
				if pair == pairs-1 && half == 1 {
					build.CMPB(argument("odd"), operand.Imm(0))
					build.JNE(done)
				}
				build.VADDPD(operand.Mem{Base: dst}, sum, sum)
				build.VMOVUPD(sum, operand.Mem{Base: dst})
				build.LEAQ(double.at(dst, stride, 0), dst)
			}
		}
		build.Label(string(done))
	})
	finish()
}

// prefetchStream asks for so many bytes at an address, and moves that past them.
func prefetchStream(at reg.Register, bytes int) {
	for line := 0; line < bytes; line += 64 {
		build.PREFETCHT0(operand.Mem{Base: at, Disp: line})
	}
	build.ADDQ(operand.U32(uint32(bytes)), at)
}

// loadTwice reads four values into both halves of dst, as float64.
func (e element) loadTwice(src operand.Mem, dst reg.VecPhysical) {
	if e == single {
		build.VBROADCASTF128(src, dst.AsY())
		build.VCVTPS2PD(dst.AsY(), dst)
	} else {
		build.VBROADCASTF64X4(src, dst)
	}
}

// loadTailTwice is loadTwice for the values that K1 selects. The others are
// zeroed, and their memory is not touched.
func (e element) loadTailTwice(src operand.Mem, dst reg.VecPhysical) {
	if e == single {
		build.VCVTPS2PD_Z(src, reg.K1, dst.AsY())
	} else {
		build.VMOVUPD_Z(src, reg.K1, dst.AsY())
	}
	build.VINSERTF64X4(operand.Imm(1), dst.AsY(), dst, dst)
}

// sumHalves returns two registers of scratch. Lane c of the first is the sum of
// the lower half of s[c], and that of the second of its upper half, each added as
// (v₀ + v₁) + (v₂ + v₃).
func sumHalves(s, scratch []reg.VecPhysical) [2]reg.Register {
	a, b, c := scratch[0], scratch[1], scratch[2]
	for k, dst := range []reg.VecPhysical{a, b} {
		build.VUNPCKLPD(s[2*k+1], s[2*k], dst)
		build.VUNPCKHPD(s[2*k+1], s[2*k], c)
		build.VADDPD(c, dst, dst)
	}
	// Each quarter now has two columns. Gather the even and the odd quarters.
	build.VSHUFF64X2(operand.Imm(0b10_00_10_00), b, a, c)
	build.VSHUFF64X2(operand.Imm(0b11_01_11_01), b, a, a)
	build.VADDPD(a, c, a)
	build.VSHUFF64X2(operand.Imm(0b11_01_10_00), a, a, a)
	build.VEXTRACTF64X4(operand.Imm(1), a, b.AsY())
	return [2]reg.Register{a.AsY(), b.AsY()}
}
