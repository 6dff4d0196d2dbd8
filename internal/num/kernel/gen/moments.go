package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

// moments adds Σ w·d to out0, Σ w·d² to out1 and Σ r·d to out2, where d is a
// column less its shift. Three columns take all the registers, as in mulTrans3.
func (p panel) moments() {
	p.function("moments", "out0, out1, out2", "w, r")
	sums := [][]reg.VecPhysical{ymm[0:3], ymm[3:6], ymm[6:9]}
	shifts, weight, factor, d, weighted := ymm[9:12], ymm[12], ymm[13], ymm[14], ymm[15]
	w, r, n := base("w"), base("r"), length("w")
	p.groups(shifts, true, func(g group) {
		zero(ymm[:9])
		p.eachRow(g, n, func(i reg.Register, load loader) {
			load(double, double.at(w, i, 0), weight)
			load(double, double.at(r, i, 0), factor)
			for c, column := range g.columns {
				load(p.element, p.at(column, i, 0), d)
				p.centre(shifts[c], d)
				build.VMULPD(d, weight, weighted)
				build.VADDPD(weighted, sums[0][c], sums[0][c])
				build.VFMADD231PD(d, weighted, sums[1][c])
				build.VFMADD231PD(d, factor, sums[2][c])
			}
		})
		g.addSums(sums, d)
	})
	finish()
}
