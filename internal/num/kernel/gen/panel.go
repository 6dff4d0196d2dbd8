package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A panel is one variant of the panel kernels. Each kernel loops over the
// columns itself, so that short columns pay for no call. It takes several at a
// time, which shares the loads of the vector and keeps several streams of memory
// in flight. Left-over columns go singly through the same additions in the same
// order, so a column's result does not depend on its neighbours.
type panel struct {
	element
	shifted bool // whether there is a shift argument
}

// function starts a kernel, with the panel's arguments between the given ones.
func (p panel) function(name, before, after string) {
	shift := ""
	if p.shifted {
		shift = "shift, "
	}
	function(p.name(name), fmt.Sprintf("func(%s []float64, x []float%d, start []int, %s%s []float64)", before, p.bits(), shift, after))
}

// name returns that of this variant of a kernel.
func (p panel) name(kernel string) string {
	name := fmt.Sprintf("%sF%d", kernel, p.bits())
	if p.shifted {
		name += "Shift"
	}
	return name
}

// A group is the columns that a kernel works on together.
type group struct {
	k       reg.Register   // the first column's number
	columns []reg.Register // their addresses
	next    []reg.Register // the addresses of the columns to prefetch, if any
}

// groups emits body for groups as wide as shifts is long, and then for single
// columns.
//
// The processor's own prefetching starts afresh in each column, and a kernel with
// much arithmetic to a byte cannot run far enough ahead to make up for that. Such
// a kernel sets prefetch, to fetch the next group while it works on this one. For
// the others, that costs more on data in cache than it gains on data in memory.
func (p panel) groups(shifts []reg.VecPhysical, prefetch bool, body func(g group)) {
	k := counter()
	for _, width := range []int{len(shifts), 1} {
		loop(k, length("start"), width, func() {
			g := group{k: k}
			if prefetch && width > 1 {
				g.next = p.later(k, operand.Imm(uint64(width)), width)
			}
			g.columns = p.addresses(k, width)
			if p.shifted {
				broadcast("shift", k, shifts[:width])
			}
			body(g)
		})
	}
}

// later is addresses for the columns that come ahead places after column k, or
// else for the last ones.
func (p panel) later(k reg.Register, ahead operand.Op, width int) []reg.Register {
	next, last := build.GP64(), build.GP64()
	build.MOVQ(k, next)
	build.ADDQ(ahead, next)
	build.MOVQ(length("start"), last)
	build.SUBQ(operand.Imm(uint64(width)), last)
	build.CMPQ(next, last)
	build.CMOVQGT(last, next)
	return p.addresses(next, width)
}

// addresses loads the addresses of width columns, from column k on.
func (p panel) addresses(k reg.Register, width int) []reg.Register {
	columns := make([]reg.Register, width)
	start := base("start")
	for c := range columns {
		columns[c] = build.GP64()
		build.MOVQ(double.at(start, k, c), columns[c])
	}
	x := base("x")
	for _, column := range columns {
		build.LEAQ(p.at(x, column, 0), column)
	}
	return columns
}

// prefetch asks for the cache line at row i of each column of the next group.
func (p panel) prefetch(g group, i reg.Register) {
	for _, column := range g.next {
		build.PREFETCHT1(p.at(column, i, 0))
	}
}

// broadcast fills dst[c] with element k+c of a slice argument.
func broadcast(name string, k reg.Register, dst []reg.VecPhysical) {
	values := base(name)
	for c, v := range dst {
		build.VBROADCASTSD(double.at(values, k, c), v)
	}
}

// centre subtracts shift from v, in the variants that have one.
func (p panel) centre(shift, v reg.Register) {
	if p.shifted {
		build.VSUBPD(shift, v, v)
	}
}

// multiplyAdd emits sum += factor·(src − shift).
func (p panel) multiplyAdd(src operand.Mem, shift, factor, sum, scratch reg.VecPhysical) {
	if p.element == double && !p.shifted {
		build.VFMADD231PD(src, factor, sum)
		return
	}
	p.load(src, scratch)
	p.centre(shift, scratch)
	build.VFMADD231PD(scratch, factor, sum)
}

// mulAdd gives every z[i] the same chain of fused steps, in the vector loops and
// in the scalar one, so equal rows get equal scores wherever they lie.
func (p panel) mulAdd() {
	p.function("mulAdd", "z", "coef")
	coefs, shifts, sums, v := ymm[0:4], ymm[4:8], ymm[8:12], ymm[12]
	z, n := base("z"), length("z")
	p.groups(shifts, p.element == single, func(g group) {
		k, columns := g.k, g.columns
		broadcast("coef", k, coefs[:len(columns)])
		i := counter()
		for _, sums := range [][]reg.VecPhysical{sums, sums[:1]} {
			loop(i, n, len(sums)*lanes, func() {
				p.prefetch(g, i)
				for s, sum := range sums {
					build.VMOVUPD(double.at(z, i, s*lanes), sum)
				}
				for c, column := range columns {
					for s, sum := range sums {
						p.multiplyAdd(p.at(column, i, s*lanes), shifts[c], coefs[c], sum, v)
					}
				}
				for s, sum := range sums {
					build.VMOVUPD(sum, double.at(z, i, s*lanes))
				}
			})
		}
		loop(i, n, 1, func() {
			sum, v := sums[0].AsX(), v.AsX()
			build.VMOVSD(double.at(z, i, 0), sum)
			for c, column := range columns {
				if p.element == single {
					build.VMOVSS(p.at(column, i, 0), v)
					build.VCVTSS2SD(v, v, v)
				} else {
					build.VMOVSD(p.at(column, i, 0), v)
				}
				p.centre(shifts[c].AsX(), v)
				build.VFMADD231SD(v, coefs[c].AsX(), sum)
			}
			build.VMOVSD(sum, double.at(z, i, 0))
		})
	})
	finish()
}

// mulTrans adds to out. Two sums for each of four columns make the eight
// independent chains that hide the latency of a fused step.
func (p panel) mulTrans() {
	p.function("mulTrans", "out", "r")
	sums := [][]reg.VecPhysical{ymm[0:4], ymm[4:8]}
	shifts, rs, v := ymm[8:12], ymm[12:14], ymm[14]
	r, n := base("r"), length("r")
	p.groups(shifts, p.element == single, func(g group) {
		k, columns := g.k, g.columns
		even, odd := sums[0][:len(columns)], sums[1][:len(columns)]
		zero(even)
		zero(odd)
		i := counter()
		for _, rs := range [][]reg.VecPhysical{rs, rs[:1]} {
			loop(i, n, len(rs)*lanes, func() {
				p.prefetch(g, i)
				for s, factor := range rs {
					build.VMOVUPD(double.at(r, i, s*lanes), factor)
				}
				for c, column := range columns {
					for s, factor := range rs {
						p.multiplyAdd(p.at(column, i, s*lanes), shifts[c], factor, sums[s][c], v)
					}
				}
			})
		}
		// The lanes past the end hold −shift, but meet zeros in r.
		tail(n, func(table, minus reg.Register) {
			double.loadTail(double.at(r, i, 0), table, minus, rs[0])
			for c, column := range columns {
				p.loadTail(p.at(column, i, 0), table, minus, v)
				p.centre(shifts[c], v)
				build.VFMADD231PD(v, rs[0], odd[c])
			}
		})
		for c := range columns {
			build.VADDPD(odd[c], even[c], even[c])
		}
		addSums(even, double.at(base("out"), k, 0), v)
	})
	finish()
}

// mulTrans3 adds to out0, out1 and out2. Three columns take all the registers:
// nine sums, three shifts, three vectors and the value.
func (p panel) mulTrans3() {
	p.function("mulTrans3", "out0, out1, out2", "r0, r1, r2")
	sums := [][]reg.VecPhysical{ymm[0:3], ymm[3:6], ymm[6:9]}
	shifts, rs, v := ymm[9:12], ymm[12:15], ymm[15]
	r, n := []reg.Register{base("r0"), base("r1"), base("r2")}, length("r0")
	p.groups(shifts, true, func(g group) {
		for _, sum := range sums {
			zero(sum[:len(g.columns)])
		}
		p.eachRow(g, n, func(i reg.Register, load loader) {
			for s, factor := range rs {
				load(double, double.at(r[s], i, 0), factor)
			}
			for c, column := range g.columns {
				load(p.element, p.at(column, i, 0), v)
				p.centre(shifts[c], v)
				for s, factor := range rs {
					build.VFMADD231PD(v, factor, sums[s][c])
				}
			}
		})
		g.addSums(sums, v)
	})
	finish()
}

// A loader reads a whole vector, or the partial one at the end.
type loader func(e element, src operand.Mem, dst reg.VecPhysical)

// eachRow emits step for each vector of the n rows, which begins at row i.
func (p panel) eachRow(g group, n operand.Op, step func(i reg.Register, load loader)) {
	i := counter()
	loop(i, n, lanes, func() {
		p.prefetch(g, i)
		step(i, element.load)
	})
	tail(n, func(table, minus reg.Register) {
		step(i, func(e element, src operand.Mem, dst reg.VecPhysical) { e.loadTail(src, table, minus, dst) })
	})
}

// addSums adds sums[s] to the group's elements of the argument out0, out1 or out2.
func (g group) addSums(sums [][]reg.VecPhysical, scratch reg.VecPhysical) {
	for s, sum := range sums {
		addSums(sum[:len(g.columns)], double.at(base(fmt.Sprint("out", s)), g.k, 0), scratch)
	}
}

// addSums adds the sum of each vector's lanes to consecutive elements at dst.
func addSums(vectors []reg.VecPhysical, dst operand.Mem, scratch reg.VecPhysical) {
	for c := 0; c < len(vectors); c += 2 {
		a, at := vectors[c], dst.Offset(c*int(double))
		if c+1 < len(vectors) {
			sumLanes(a, vectors[c+1], scratch)
			build.VADDPD(at, a.AsX(), a.AsX())
			build.VMOVUPD(a.AsX(), at)
		} else {
			sumLanes(a, a, scratch)
			build.VADDSD(at, a.AsX(), a.AsX())
			build.VMOVSD(a.AsX(), at)
		}
	}
}
