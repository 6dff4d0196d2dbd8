package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// packing starts a kernel that sets dst[i] = (value − shift)·factor[i], and returns the number of elements
// that it did. Beside each value that it reads, it prefetches the one ahead places later. Store
// emits the arithmetic for a vector of values.
func (e element) packing(name, index string) (x, next, i reg.Register, store func(v reg.VecPhysical, offset int)) {
	function(fmt.Sprint(name, "F", e.bits()),
		fmt.Sprintf("func(dst []float64, x []float%d, %sshift float64, factor []float64, ahead int) int", e.bits(), index))
	dst, factor, shift := base("dst"), base("factor"), ymm[0]
	x, next, i = base("x"), build.Load(build.Param("ahead"), build.GP64()), counter()
	build.LEAQ(e.at(x, next, 0), next)
	build.Load(build.Param("shift"), shift.AsX())
	build.VBROADCASTSD(shift.AsX(), shift)
	return x, next, i, func(v reg.VecPhysical, offset int) {
		build.VSUBPD(shift, v, v)
		build.VMULPD(double.at(factor, i, offset), v, v)
		build.VMOVUPD(v, double.at(dst, i, offset))
	}
}

// scale takes consecutive values.
func (e element) scale() {
	x, next, i, store := e.packing("scale", "")
	loop(i, length("dst"), 2*lanes, func() {
		build.PREFETCHT0(e.at(next, i, 0))
		for s := range 2 {
			e.load(e.at(x, i, s*lanes), ymm[1])
			store(ymm[1], s*lanes)
		}
	})
	build.Store(i, build.ReturnIndex(0))
	finish()
}

// gather takes x[index[i]], and stops before an index that is out of range. Single
// loads beat the processor's own gather.
func (e element) gather() {
	x, next, i, store := e.packing("gather", "index []int32, ")
	index, stop, v, u := base("index"), newLabel("stop"), ymm[1], ymm[2]
	loop(i, length("index"), lanes, func() {
		var at [lanes]operand.Mem
		for l := range at {
			j := build.GP64()
			build.MOVLQSX(single.at(index, i, l), j)
			build.CMPQ(j, length("x"))
			build.JCC(stop)
			at[l] = e.at(x, j, 0)
			if e == double || l%2 == 0 {
				build.PREFETCHT0(e.at(next, j, 0))
			}
		}
		if e == single {
			build.VMOVSS(at[0], v.AsX())
			for l := 1; l < lanes; l++ {
				build.VINSERTPS(operand.Imm(uint64(l<<4)), at[l], v.AsX(), v.AsX())
			}
			build.VCVTPS2PD(v.AsX(), v)
		} else {
			for half, dst := range []reg.Register{v.AsX(), u.AsX()} {
				build.VMOVSD(at[2*half], dst)
				build.VMOVHPD(at[2*half+1], dst, dst)
			}
			build.VINSERTF128(operand.Imm(1), u.AsX(), v, v)
		}
		store(v, 0)
	})
	build.Label(string(stop))
	build.Store(i, build.ReturnIndex(0))
	finish()
}
