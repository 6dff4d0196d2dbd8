package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels here serve several models at once. Package kernel's models.go explains them.

func manyModels() {
	positions = build.GLOBL("positions", build.RODATA|build.NOPTR)
	for k := range eight {
		build.DATA(8*k, operand.U64(k))
	}
	sparseProducts()
	interleaveFour()
	separateFour()
	for _, vector := range []int{lanes, eight} {
		for _, e := range []element{single, double} {
			dense{e, vector}.mulAdd()
			dense{e, vector}.mulTrans()
		}
	}
}

var fourVectors = []string{"a", "b", "c", "d"}

// transposeFour transposes the matrix in registers 0 to 3.
func transposeFour() {
	for k := 0; k < 4; k += 2 {
		build.VUNPCKLPD(ymm[k+1], ymm[k], ymm[4+k])
		build.VUNPCKHPD(ymm[k+1], ymm[k], ymm[5+k])
	}
	for k := range 2 {
		build.VPERM2F128(operand.Imm(0x20), ymm[6+k], ymm[4+k], ymm[k])
		build.VPERM2F128(operand.Imm(0x31), ymm[6+k], ymm[4+k], ymm[2+k])
	}
}

// eachFourRows emits a loop over four vectors, and over rows that are stride values apart.
func eachFourRows(name string, body func(vector, row func(k int) operand.Mem)) {
	function(name, "func(byRow []float64, stride int, a, b, c, d []float64)")
	var vectors []reg.Register
	for _, name := range fourVectors {
		vectors = append(vectors, base(name))
	}
	row, stride, stride3, i := base("byRow"), build.Load(build.Param("stride"), build.GP64()), build.GP64(), counter()
	build.SHLQ(operand.Imm(3), stride)
	build.LEAQ(operand.Mem{Base: stride, Index: stride, Scale: 2}, stride3)
	loop(i, length("a"), 4, func() {
		body(func(k int) operand.Mem { return double.at(vectors[k], i, 0) },
			func(k int) operand.Mem { return columnOf(row, stride, stride3, k) })
		build.LEAQ(operand.Mem{Base: row, Index: stride, Scale: 4}, row)
	})
	finish()
}

func interleaveFour() {
	eachFourRows("interleaveFour", func(vector, row func(int) operand.Mem) {
		for k := range 4 {
			build.VMOVUPD(vector(k), ymm[k])
		}
		transposeFour()
		for k := range 4 {
			build.VMOVUPD(ymm[k], row(k))
		}
	})
}

func separateFour() {
	eachFourRows("separateFour", func(vector, row func(int) operand.Mem) {
		for k := range 4 {
			build.VMOVUPD(row(k), ymm[k])
		}
		transposeFour()
		for k := range 4 {
			build.VADDPD(vector(k), ymm[k], ymm[k])
			build.VMOVUPD(ymm[k], vector(k))
		}
	})
}

// A dense is one variant of the products of a panel with many models.
type dense struct {
	element
	vector int
}

func (d dense) start(name, arguments string) {
	function(fmt.Sprintf("%sF%dx%d", name, d.bits(), d.vector), fmt.Sprintf("func(x []float%d, %s)", d.bits(), arguments))
}

func (d dense) register(k int) reg.VecPhysical {
	if d.vector == eight {
		return zmm[k]
	}
	return ymm[k]
}

// column returns the address of column k.
func (d dense) column(k int) reg.Register {
	at := build.GP64()
	build.MOVQ(operand.Mem{Base: build.Load(build.Param("start"), build.GP64()), Disp: 8 * k}, at)
	build.LEAQ(d.at(base("x"), at, 0), at)
	return at
}

// prefetchBytes is how far ahead of a column's reading its memory is asked for.
const prefetchBytes = 512

// mulAdd holds eight rows or more of eight columns in registers, and runs through the models.
func (d dense) mulAdd() {
	const width = 8
	d.start("modelsAdd", "start *[8]int, shift *[8]float64, coef [][8]float64, z [][]float64, lo, hi int")
	var columns []reg.Register
	for k := range width {
		columns = append(columns, d.column(k))
	}
	i := build.Load(build.Param("lo"), build.GP64())
	heights := []int{1}
	if d.vector == eight {
		heights = []int{3, 1}
	}
	for _, height := range heights {
		value := func(k, h int) reg.VecPhysical { return d.register(4 + k*height + h) }
		factor := d.register(3)
		loop(i, argument("hi"), height*d.vector, func() {
			shift := build.Load(build.Param("shift"), build.GP64())
			for k, column := range columns {
				build.VBROADCASTSD(operand.Mem{Base: shift, Disp: 8 * k}, factor)
				for h := range height {
					build.PREFETCHT0(d.at(column, i, h*d.vector).Offset(prefetchBytes))
					d.load(d.at(column, i, h*d.vector), value(k, h))
					build.VSUBPD(factor, value(k, h), value(k, h))
				}
			}
			model, top := counter(), newLabel("model")
			build.Label(string(top))
			z, coef := build.GP64(), build.GP64()
			build.LEAQ(operand.Mem{Base: model, Index: model, Scale: 2}, z)
			build.SHLQ(operand.Imm(3), z)
			build.ADDQ(address(build.Param("z").Base()), z)
			build.MOVQ(operand.Mem{Base: z}, z)
			build.IMUL3Q(operand.U32(8*width), model, coef)
			build.ADDQ(address(build.Param("coef").Base()), coef)
			for h := range height {
				build.VMOVUPD(double.at(z, i, h*d.vector), d.register(h))
			}
			for k := range width {
				build.VBROADCASTSD(operand.Mem{Base: coef, Disp: 8 * k}, factor)
				for h := range height {
					build.VFMADD231PD(factor, value(k, h), d.register(h))
				}
			}
			for h := range height {
				build.VMOVUPD(d.register(h), double.at(z, i, h*d.vector))
			}
			build.INCQ(model)
			build.CMPQ(model, length("z"))
			build.JL(top)
		})
	}
	finish()
}

// mulTrans adds the products of two columns with six θ and six curvatures, which come eight rows
// of each at a time. A sum has eight parts, by row. AVX2 has registers for four parts of one column,
// so it makes four sweeps where AVX-512 makes one. The memory so many values ahead is prefetched.
func (d dense) mulTrans() {
	d.start("modelsTrans", "start *[2]int, shift *[2]float64, packed [][12][8]float64, sums *[2][12][8]float64, ahead int")
	if d.vector == eight {
		d.sweep([]int{0, 1}, 0)
	} else {
		for k := range 2 {
			d.sweep([]int{k}, 0)
			d.sweep([]int{k}, lanes)
		}
	}
	finish()
}

// sweep sums some of mulTrans's columns, over one vector of every eight rows, from the first on.
func (d dense) sweep(which []int, first int) {
	const models = 6
	sum := func(n, v int) reg.VecPhysical { return d.register(2 + 2*len(which) + 2*models*n + v) }
	sums, ahead := build.Load(build.Param("sums"), build.GP64()), build.Load(build.Param("ahead"), build.GP64())
	kept := func(k, v int) operand.Mem { return operand.Mem{Base: sums, Disp: 8 * (eight*(2*models*k+v) + first)} }
	value := func(n int) reg.VecPhysical { return d.register(2 + 2*n) }
	shift := func(n int) reg.VecPhysical { return d.register(3 + 2*n) }
	var columns []reg.Register
	for n, k := range which {
		columns = append(columns, d.column(k))
		build.VBROADCASTSD(operand.Mem{Base: build.Load(build.Param("shift"), build.GP64()), Disp: 8 * k}, shift(n))
		for v := range 2 * models {
			build.VMOVUPD(kept(k, v), sum(n, v))
		}
	}
	packed := base("packed")
	loop(counter(), length("packed"), 1, func() {
		for n, column := range columns {
			build.PREFETCHT1(d.at(column, ahead, 0))
			d.load(operand.Mem{Base: column, Disp: first * int(d.element)}, value(n))
			build.VSUBPD(shift(n), value(n), value(n))
			build.ADDQ(operand.Imm(uint64(eight*d.element)), column)
		}
		for v := range 2 * models {
			build.VMOVUPD(operand.Mem{Base: packed, Disp: 8 * (eight*v + first)}, d.register(0))
			for n := range which {
				if v == models {
					build.VMULPD(value(n), value(n), value(n))
				}
				build.VFMADD231PD(d.register(0), value(n), sum(n, v))
			}
		}
		build.ADDQ(operand.U32(8*eight*2*models), packed)
	})
	for n, k := range which {
		for v := range 2 * models {
			build.VMOVUPD(sum(n, v), kept(k, v))
		}
	}
}
