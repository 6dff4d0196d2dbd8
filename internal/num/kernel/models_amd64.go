//go:build !purego

package kernel

import "unsafe"

// mulAddModels returns the number of leading rows that it has done.
func mulAddModels[T Float](z [][]float64, x []T, start []int, shift, coef []float64) int {
	const width = 8
	if !useAVX2 {
		return 0
	}
	rows := len(z[0]) &^ (packRows - 1)
	var few [16][width]float64
	factors := few[:]
	if len(z) > len(few) {
		factors = make([][width]float64, len(z))
	}
	for lo := 0; lo < rows; lo += pieceRows {
		hi := min(lo+pieceRows, rows)
		for k := 0; k < len(start); k += width {
			// The last column fills the piece up, with coefficients of zero.
			var columns [width]int
			var shifts [width]float64
			clear(factors)
			for c := range columns {
				at := min(k+c, len(start)-1)
				columns[c], shifts[c] = start[at], shiftAt(shift, at)
				for v := 0; v < len(z) && at == k+c; v++ {
					factors[v][c] = coef[at*len(z)+v]
				}
			}
			modelsAdd(x, &columns, &shifts, factors, z, lo, hi)
		}
	}
	return rows
}

func modelsAdd[T Float](x []T, start *[8]int, shift *[8]float64, coef [][8]float64, z [][]float64, lo, hi int) {
	switch x := any(x).(type) {
	case []float32:
		if useAVX512 {
			modelsAddF32x8(x, start, shift, coef, z, lo, hi)
		} else {
			modelsAddF32x4(x, start, shift, coef, z, lo, hi)
		}
	case []float64:
		if useAVX512 {
			modelsAddF64x8(x, start, shift, coef, z, lo, hi)
		} else {
			modelsAddF64x4(x, start, shift, coef, z, lo, hi)
		}
	}
}

func packSlopes(theta, curvature [][]float64, borrow func(n int) []float64) (all [][]pack) {
	count := len(theta[0]) / packRows
	for first := 0; useAVX2 && count > 0 && first+fewestPacked <= len(theta); first += packModels {
		size := count * 2 * packModels * packRows
		packs := unsafe.Slice((*pack)(unsafe.Pointer(&borrow(size)[:size][0])), count)
		for p := range packs {
			for v := range packModels {
				model := min(first+v, len(theta)-1)
				packs[p][v] = [packRows]float64(theta[model][p*packRows:])
				packs[p][packModels+v] = [packRows]float64(curvature[model][p*packRows:])
			}
		}
		all = append(all, packs)
	}
	return all
}

// mulTransPacks returns the number of leading models that it has done.
func mulTransPacks[T Float](products, squares []float64, x []T, start []int, shift []float64, s *Slopes) int {
	// So many packs stay in the first-level cache while the columns pass.
	const cachedPacks = 32
	models := len(s.theta)
	for n, packs := range s.packs {
		first, end := n*packModels, min((n+1)*packModels, models)
		var sums [batchColumns / 2][2]pack
		for p := 0; p < len(packs); p += cachedPacks {
			for k := 0; k < len(start); k += 2 {
				other := min(k+1, len(start)-1)
				modelsTrans(x[p*packRows:], &[2]int{start[k], start[other]}, &[2]float64{shift[k], shift[other]},
					packs[p:min(p+cachedPacks, len(packs))], &sums[k/2], cachedPacks*packRows)
			}
		}
		for k := range start {
			for v := first; v < end; v++ {
				own := &sums[k/2][k%2]
				products[k*models+v], squares[k*models+v] = total(&own[v-first]), total(&own[packModels+v-first])
			}
		}
		for i := len(packs) * packRows; i < len(s.theta[0]); i++ {
			for v := first; v < end; v++ {
				theta, curvature := s.theta[v][i], s.curvature[v][i]
				for k, column := range start {
					d := float64(x[column+i]) - shift[k]
					products[k*models+v] += theta * d
					squares[k*models+v] += curvature * (d * d)
				}
			}
		}
	}
	return min(len(s.packs)*packModels, models)
}

func total(s *[packRows]float64) float64 {
	return ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]))
}

func modelsTrans[T Float](x []T, start *[2]int, shift *[2]float64, packs []pack, sums *[2]pack, ahead int) {
	switch x := any(x).(type) {
	case []float32:
		if useAVX512 {
			modelsTransF32x8(x, start, shift, packs, sums, ahead)
		} else {
			modelsTransF32x4(x, start, shift, packs, sums, ahead)
		}
	case []float64:
		if useAVX512 {
			modelsTransF64x8(x, start, shift, packs, sums, ahead)
		} else {
			modelsTransF64x4(x, start, shift, packs, sums, ahead)
		}
	}
}
