package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// gramTiles adds a_j·b_k to cj[k], for the first three columns a_j of a and the
// first len(c0) columns b_k of b, a multiple of four.
//
// A tile is 3 × 4 dot products, with the vectors running down the columns. That
// takes 7 loads for 12 fused steps, few enough to keep both arithmetic units
// busy, and reads the columns where they lie. The outer-product tile of a BLAS
// would need the matrix transposed into a buffer first.
func gramTiles() {
	function("gramTiles", "func(c0, c1, c2, a, b []float64, stride, rows int)")
	sums := [][]reg.VecPhysical{ymm[0:4], ymm[4:8], ymm[8:12]}
	as, v := ymm[12:15], ymm[15]
	stride := build.Load(build.Param("stride"), build.GP64())
	build.SHLQ(operand.Imm(3), stride)
	stride3 := build.GP64()
	build.LEAQ(operand.Mem{Base: stride, Index: stride, Scale: 2}, stride3)
	column := func(first reg.Register, k int) operand.Mem { return columnOf(first, stride, stride3, k) }
	rows := build.Load(build.Param("rows"), build.GP64())
	tile, k := base("b"), counter()
	loop(k, length("c0"), 4, func() {
		zero(ymm[:12])
		a, b := base("a"), build.GP64()
		build.MOVQ(tile, b)
		step := func(load func(operand.Mem, reg.VecPhysical)) {
			for j, aj := range as {
				load(column(a, j), aj)
			}
			for c := range 4 {
				load(column(b, c), v)
				for j, aj := range as {
					build.VFMADD231PD(v, aj, sums[j][c])
				}
			}
		}
		loop(counter(), rows, lanes, func() {
			step(double.load)
			build.ADDQ(operand.Imm(8*lanes), a)
			build.ADDQ(operand.Imm(8*lanes), b)
		})
		tail(rows, func(table, minus reg.Register) {
			step(func(src operand.Mem, dst reg.VecPhysical) { double.loadTail(src, table, minus, dst) })
		})
		for j, name := range []string{"c0", "c1", "c2"} {
			s, dst := sums[j], double.at(base(name), k, 0)
			// Transpose while adding, so that lane c ends with the sum of s[c].
			build.VHADDPD(s[1], s[0], s[0])
			build.VHADDPD(s[3], s[2], s[2])
			build.VPERM2F128(operand.Imm(0x21), s[2], s[0], v)
			build.VBLENDPD(operand.Imm(0b1100), s[2], s[0], s[0])
			build.VADDPD(v, s[0], s[0])
			build.VADDPD(dst, s[0], s[0])
			build.VMOVUPD(s[0], dst)
		}
		build.LEAQ(operand.Mem{Base: tile, Index: stride, Scale: 4}, tile)
	})
	finish()
}

// gramSheets is gramTiles in AVX-512, for six columns a_j, the rows c[j], and a multiple of
// eight columns b_k. A register holds the four lanes of b_k beside those of b_k+1, so each
// sum has the very bits that gramTiles gives. A partial vector of rows is read under a mask.
func gramSheets() {
	const height, pairs = 6, 4
	function("gramSheets", "func(c *[6][]float64, a, b []float64, stride, rows, cols int)")
	sums := func(j int) []reg.VecPhysical { return zmm[8+pairs*j:][:pairs] }
	bs, v, u := zmm[:pairs], zmm[4], zmm[5]
	stride, stride3, rows := build.Load(build.Param("stride"), build.GP64()), build.GP64(), argument("rows")
	build.SHLQ(operand.Imm(3), stride)
	build.LEAQ(operand.Mem{Base: stride, Index: stride, Scale: 2}, stride3)
	// fourOn returns a register at the column four after first's.
	fourOn := func(first reg.Register) reg.Register {
		next := build.GP64()
		build.LEAQ(operand.Mem{Base: first, Index: stride, Scale: 4}, next)
		return next
	}
	column := func(firsts []reg.Register, k int) operand.Mem { return columnOf(firsts[k/4], stride, stride3, k%4) }

	mask := reg.K1
	maskTail(rows, lanes)

	tile, k := base("b"), counter()
	loop(k, argument("cols"), 2*pairs, func() {
		for _, sum := range zmm[8:32] {
			build.VPXORQ(sum, sum, sum)
		}
		a0, b0 := base("a"), build.GP64()
		build.MOVQ(tile, b0)
		a, b := []reg.Register{a0, fourOn(a0)}, []reg.Register{b0, fourOn(b0)}
		step := func(both func(low, high operand.Mem, dst reg.VecPhysical)) {
			for p, dst := range bs {
				both(column(b, 2*p), column(b, 2*p+1), dst)
			}
			for j := range height {
				both(column(a, j), column(a, j), v)
				for p, sum := range sums(j) {
					build.VFMADD231PD(bs[p], v, sum)
				}
			}
		}
		loop(counter(), rows, lanes, func() {
			step(func(low, high operand.Mem, dst reg.VecPhysical) {
				build.VBROADCASTF64X4(low, dst)
				if low != high {
					build.VINSERTF64X4(operand.Imm(1), high, dst, dst)
				}
			})
			for _, first := range append(a, b...) {
				build.ADDQ(operand.Imm(8*lanes), first)
			}
		})
		whole := newLabel("whole")
		build.KORTESTW(mask, mask)
		build.JZ(whole)
		step(func(low, high operand.Mem, dst reg.VecPhysical) {
			build.VMOVUPD_Z(low, mask, dst.AsY())
			build.VMOVUPD_Z(high, mask, u.AsY())
			build.VINSERTF64X4(operand.Imm(1), u.AsY(), dst, dst)
		})
		build.Label(string(whole))

		for j := range height {
			line, s := build.GP64(), sums(j)
			build.MOVQ(operand.Mem{Base: build.Load(build.Param("c"), build.GP64()), Disp: 24 * j}, line)
			// Lanes 0 + 1 and 2 + 3 of columns 0, 2, then 1, 3; and the same for columns 4 to 7.
			for half, dst := range bs[:2] {
				build.VUNPCKLPD(s[2*half+1], s[2*half], v)
				build.VUNPCKHPD(s[2*half+1], s[2*half], u)
				build.VADDPD(u, v, dst)
			}
			build.VSHUFF64X2(operand.Imm(0b10_00_10_00), bs[1], bs[0], v)
			build.VSHUFF64X2(operand.Imm(0b11_01_11_01), bs[1], bs[0], u)
			build.VADDPD(u, v, v)
			build.VPERMPD(operand.Imm(0b11_01_10_00), v, v)
			build.VADDPD(double.at(line, k, 0), v, v)
			build.VMOVUPD(v, double.at(line, k, 0))
		}
		build.LEAQ(operand.Mem{Base: tile, Index: stride, Scale: 8}, tile)
	})
	finish()
}

// columnOf addresses column k, from 0 to 3, after the one at first.
func columnOf(first, stride, stride3 reg.Register, k int) operand.Mem {
	return []operand.Mem{
		{Base: first},
		{Base: first, Index: stride, Scale: 1},
		{Base: first, Index: stride, Scale: 2},
		{Base: first, Index: stride3, Scale: 1},
	}[k]
}
