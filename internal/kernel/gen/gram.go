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
	column := func(first reg.Register, k int) operand.Mem {
		return []operand.Mem{
			{Base: first},
			{Base: first, Index: stride, Scale: 1},
			{Base: first, Index: stride, Scale: 2},
			{Base: first, Index: stride3, Scale: 1},
		}[k]
	}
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
