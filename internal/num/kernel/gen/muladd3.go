package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// mulAdd3 is mulAdd for three vectors, in AVX-512, with the same chain of fused
// steps for each element. The number of columns must be a multiple of four.
func mulAdd3() {
	function("mulAdd3AVX512", "func(z0, z1, z2, x []float64, start []int, coef0, coef1, coef2 []float64)")
	const width, wide = 4, 2 * lanes
	values, sums := zmm[0:4], zmm[4:7]
	coefs := func(v int) []reg.VecPhysical { return zmm[8+width*v:][:width] }
	n := length("z0")

	maskTail(n, wide)

	z, k := []reg.Register{base("z0"), base("z1"), base("z2")}, counter()
	loop(k, length("start"), width, func() {
		columns := panel{element: double}.addresses(k, width)
		for v := range z {
			broadcast(fmt.Sprint("coef", v), k, coefs(v))
		}
		i := counter()
		step := func(load, store func(from, to operand.Op)) {
			for c, column := range columns {
				load(double.at(column, i, 0), values[c])
			}
			for v, sum := range sums {
				load(double.at(z[v], i, 0), sum)
				for c, value := range values {
					build.VFMADD231PD(value, coefs(v)[c], sum)
				}
				store(sum, double.at(z[v], i, 0))
			}
		}
		move := func(from, to operand.Op) { build.VMOVUPD(from, to) }
		loop(i, n, wide, func() { step(move, move) })
		step(func(from, to operand.Op) { build.VMOVUPD_Z(from, reg.K1, to) }, func(from, to operand.Op) { build.VMOVUPD(from, reg.K1, to) })
	})
	finish()
}
