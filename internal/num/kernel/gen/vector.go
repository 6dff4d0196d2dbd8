package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

// dot keeps four sums: at two loads to a product, more could not be fed.
func dot() {
	function("dotAVX2", "func(x, y []float64) float64")
	x, y, n, i := base("x"), base("y"), length("x"), counter()
	sums, u, v := ymm[:4], ymm[4], ymm[5]
	zero(sums)
	for _, unroll := range []int{len(sums), 1} {
		loop(i, n, unroll*lanes, func() {
			for s, sum := range sums[:unroll] {
				build.VMOVUPD(double.at(x, i, s*lanes), u)
				build.VFMADD231PD(double.at(y, i, s*lanes), u, sum)
			}
		})
	}
	tail(n, func(table, minus reg.Register) {
		double.loadTail(double.at(x, i, 0), table, minus, u)
		double.loadTail(double.at(y, i, 0), table, minus, v)
		build.VFMADD231PD(u, v, sums[1])
	})
	returnTotal(sums, u)
}

func total() {
	function("sumAVX2", "func(x []float64) float64")
	x, n, i := base("x"), length("x"), counter()
	sums, u := ymm[:4], ymm[4]
	zero(sums)
	for _, unroll := range []int{len(sums), 1} {
		loop(i, n, unroll*lanes, func() {
			for s, sum := range sums[:unroll] {
				build.VADDPD(double.at(x, i, s*lanes), sum, sum)
			}
		})
	}
	tail(n, func(table, minus reg.Register) {
		double.loadTail(double.at(x, i, 0), table, minus, u)
		build.VADDPD(u, sums[1], sums[1])
	})
	returnTotal(sums, u)
}

// returnTotal returns the sum of all lanes of four vectors. It overwrites u.
func returnTotal(sums []reg.VecPhysical, u reg.VecPhysical) {
	build.VADDPD(sums[1], sums[0], sums[0])
	build.VADDPD(sums[3], sums[2], sums[2])
	build.VADDPD(sums[2], sums[0], sums[0])
	sumLanes(sums[0], sums[0], u)
	build.VZEROUPPER()
	build.Store(sums[0].AsX(), build.ReturnIndex(0))
	build.RET()
}

// axpy ends with scalar steps, since masked stores are slow on AMD processors.
func axpy() {
	function("axpyAVX2", "func(a float64, x, y []float64)")
	x, y, n, i := base("x"), base("y"), length("x"), counter()
	a, v := ymm[0], ymm[1]
	build.Load(build.Param("a"), a.AsX())
	build.VBROADCASTSD(a.AsX(), a)
	for _, unroll := range []int{4, 1} {
		loop(i, n, unroll*lanes, func() {
			for s := range unroll {
				build.VMOVUPD(double.at(y, i, s*lanes), v)
				build.VFMADD231PD(double.at(x, i, s*lanes), a, v)
				build.VMOVUPD(v, double.at(y, i, s*lanes))
			}
		})
	}
	loop(i, n, 1, func() {
		build.VMOVSD(double.at(y, i, 0), v.AsX())
		build.VFMADD231SD(double.at(x, i, 0), a.AsX(), v.AsX())
		build.VMOVSD(v.AsX(), double.at(y, i, 0))
	})
	finish()
}
