package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// eight is the number of values in a vector of AVX-512, and of models in a kernel.Group.
const eight = 8

// ones is the element of a column that stores no values.
const ones element = 0

// A sparse is one variant of the loops of kernel.Sparse. They work on one model, or on a
// group in vectors of four or of eight. Unlike other kernels they check every position,
// since a check beforehand would cost as much as the product.
type sparse struct {
	element
	vector int
}

func sparseProducts() {
	for _, vector := range []int{1, lanes, eight} {
		for _, e := range []element{ones, single, double} {
			sparse{e, vector}.mulAdd()
			sparse{e, vector}.mulTrans()
		}
	}
}

// start begins a function. Slots counts those that it may touch, from the first on, and a
// slot has stride values, of which the models are the leading ones.
func (s sparse) start(name, vectors string) {
	kind := map[element]string{ones: "Ones", single: "F32", double: "F64"}[s.element]
	function(fmt.Sprint(name, kind, "x", s.vector),
		"func(start []int64, index []int32, f32 []float32, f64 []float64, columns []int, slots []int32, "+
			vectors+" []float64, rows, first, count, stride, models int) bool")
	switch s.vector {
	case eight:
		bits, n := build.GP64(), build.Load(build.Param("models"), build.GP64())
		build.XORL(bits.As32(), bits.As32())
		build.BTSQ(n, bits)
		build.DECL(bits.As32())
		build.KMOVW(bits.As32(), reg.K1)
	case lanes:
		// The sign of position − models selects an element.
		build.VPBROADCASTQ(argument("models"), ymm[0])
		for half := range 2 {
			build.VMOVDQU(positions.Offset(8*lanes*half), ymm[14+half])
			build.VPSUBQ(ymm[0], ymm[14+half], ymm[14+half])
		}
	}
}

// positions holds the numbers from 0 to 7.
var positions operand.Mem

// register returns vector register k, in the variant's width.
func (s sparse) register(k int) reg.Register {
	switch s.vector {
	case eight:
		return zmm[k]
	case lanes:
		return ymm[k]
	}
	return ymm[k].AsX()
}

// pieces is the number of registers that a group takes.
func (s sparse) pieces() int {
	if s.vector == lanes {
		return 2
	}
	return 1
}

// A walk emits the loops over columns and their entries.
type walk struct {
	// rowShift is the base 2 logarithm of a row's bytes.
	rowShift int
	// begin and end get the offset of the column's slot, in values.
	begin, end func(slot reg.Register)
	// entry gets the row's address. Entries take turns, 0 and 1, and their value is in register 0.
	entry func(row operand.Mem, turn int)
}

func (s sparse) walk(w walk) {
	// Columns are mostly adjacent, so the entries ahead are those that come next.
	const ahead = 16
	index, byRow, rows, k := base("index"), base("byRow"), build.Load(build.Param("rows"), build.GP64()), counter()
	var values reg.Register
	if s.element != ones {
		values = base(fmt.Sprint("f", s.bits()))
	}
	lastAhead := build.Load(build.Param("index").Len(), build.GP64())
	build.SUBQ(operand.Imm(ahead), lastAhead)
	failed := newLabel("failed")
	loop(k, length("columns"), 1, func() {
		column, slot, e, end := build.GP64(), build.GP64(), build.GP64(), build.GP64()
		build.MOVQ(double.at(base("columns"), k, 0), column)
		build.CMPQ(column, length("start"))
		build.JCC(failed)
		build.INCQ(column)
		build.CMPQ(column, length("start"))
		build.JCC(failed)
		start := base("start")
		build.MOVQ(double.at(start, column, -1), e)
		build.MOVQ(double.at(start, column, 0), end)
		for _, position := range []reg.Register{e, end} {
			build.CMPQ(position, length("index"))
			build.JHI(failed)
		}
		build.MOVLQSX(single.at(base("slots"), k, 0), slot)
		build.SUBQ(argument("first"), slot)
		build.CMPQ(slot, argument("count"))
		build.JCC(failed)
		build.IMULQ(argument("stride"), slot)
		w.begin(slot)

		top, done := newLabel("entry"), newLabel("column")
		build.Label(string(top))
		for turn := range 2 {
			row := build.GP64()
			build.CMPQ(e, end)
			build.JCC(done)
			if s.vector > 1 {
				near := newLabel("near")
				build.CMPQ(e, lastAhead)
				build.JGE(near)
				build.MOVL(single.at(index, e, ahead), row.As32())
				build.SHLQ(operand.Imm(uint64(w.rowShift)), row)
				for line := 0; line < 1<<w.rowShift; line += 64 {
					build.PREFETCHT0(operand.Mem{Base: byRow, Index: row, Scale: 1, Disp: line})
				}
				build.Label(string(near))
			}
			build.MOVLQSX(single.at(index, e, 0), row)
			build.CMPQ(row, rows)
			build.JCC(failed)
			build.SHLQ(operand.Imm(uint64(w.rowShift)), row)
			s.broadcast(values, e)
			w.entry(operand.Mem{Base: byRow, Index: row, Scale: 1}, turn)
			build.INCQ(e)
		}
		build.JMP(top)
		build.Label(string(done))
		w.end(slot)
	})
	build.MOVB(operand.U8(1), address(build.ReturnIndex(0)))
	finish()
	build.Label(string(failed))
	build.MOVB(operand.U8(0), address(build.ReturnIndex(0)))
	finish()
}

// broadcast fills register 0 with the value of entry e.
func (s sparse) broadcast(values, e reg.Register) {
	switch {
	case s.element == double && s.vector == 1:
		build.VMOVDDUP(double.at(values, e, 0), reg.X0)
	case s.element == double:
		build.VBROADCASTSD(double.at(values, e, 0), s.register(0))
	case s.element == single:
		var narrow reg.Register = reg.X0
		if s.vector == eight {
			narrow = reg.Y0
		}
		build.VBROADCASTSS(single.at(values, e, 0), narrow)
		build.VCVTPS2PD(narrow, s.register(0))
	}
}

func (s sparse) mulAdd() {
	s.start("sparseAdd", "byRow, coef")
	coefficient := func(piece int) reg.Register { return s.register(2 + piece) }
	w := walk{rowShift: 6, end: func(reg.Register) {}}
	move, add, fma := build.VMOVUPD, build.VADDPD, build.VFMADD231PD
	if s.vector == 1 {
		w.rowShift, move, add, fma = 3, build.VMOVSD, build.VADDSD, build.VFMADD231SD
	}
	w.begin = func(slot reg.Register) {
		at := double.at(base("coef"), slot, 0)
		for piece := range s.pieces() {
			switch s.vector {
			case eight:
				build.VMOVUPD_Z(at, reg.K1, coefficient(piece))
			case lanes:
				build.VMASKMOVPD(at.Offset(32*piece), ymm[14+piece], coefficient(piece))
			default:
				move(at, coefficient(piece))
			}
		}
	}
	w.entry = func(row operand.Mem, _ int) {
		for piece := range s.pieces() {
			at, sum := row.Offset(32*piece), s.register(1)
			if s.element == ones {
				add(at, coefficient(piece), sum)
			} else {
				move(at, sum)
				fma(s.register(0), coefficient(piece), sum)
			}
			move(sum, at)
		}
	}
	s.walk(w)
}

// mulTrans keeps two sets of sums, for the entries in turn. The row of a single model
// fits one register.
func (s sparse) mulTrans() {
	s.start("sparseTrans", "byRow, products, squares")
	w, count := walk{rowShift: 7}, 2*s.pieces()
	if s.vector == 1 {
		w.rowShift, count = 4, 1
	}
	sum := func(turn, k int) reg.Register { return s.register(2 + turn*count + k) }
	w.begin = func(reg.Register) {
		for _, v := range ymm[2 : 2+2*count] {
			build.VXORPD(v.AsX(), v.AsX(), v.AsX())
		}
	}
	w.entry = func(row operand.Mem, turn int) {
		if s.element != ones {
			build.VMULPD(s.register(0), s.register(0), s.register(1))
			if s.vector == 1 {
				build.VUNPCKLPD(reg.X1, reg.X0, reg.X0)
			}
		}
		for k := range count {
			if at := row.Offset(8 * s.vector * k); s.element == ones {
				build.VADDPD(at, sum(turn, k), sum(turn, k))
			} else {
				build.VFMADD231PD(at, s.register(k/s.pieces()), sum(turn, k))
			}
		}
	}
	w.end = func(slot reg.Register) {
		for k := range count {
			build.VADDPD(sum(1, k), sum(0, k), sum(0, k))
		}
		for kind, name := range []string{"products", "squares"} {
			at := double.at(base(name), slot, 0)
			switch {
			case s.vector == eight:
				build.VMOVUPD(sum(0, kind), reg.K1, at)
			case s.vector == lanes:
				build.VMASKMOVPD(sum(0, 2*kind), ymm[14], at)
				build.VMASKMOVPD(sum(0, 2*kind+1), ymm[15], at.Offset(32))
			case kind == 0:
				build.VMOVSD(sum(0, 0), at)
			default:
				build.VMOVHPD(sum(0, 0), at)
			}
		}
	}
	s.walk(w)
}
