package kernel

// The products here serve several models at once, and read the columns once for all of them.
// Coefficients and results have the models side by side: that of column k in model v is at
// k·models + v.

// MulAddModels is [MulAdd] for the scores z[v] of each model, which have one length.
func MulAddModels[T Float](z [][]float64, x []T, start []int, shift, coef []float64) {
	need(len(z) > 0 && len(coef)/len(z) >= len(start))
	for _, scores := range z {
		need(len(scores) == len(z[0]))
	}
	checkPanel(len(x), len(z[0]), start, shift)
	if len(z) == 1 {
		mulAdd(z[0], x, start, shift, coef)
		return
	}
	mulAddModelsGo(z, mulAddModels(z, x, start, shift, coef), x, start, shift, coef)
}

// mulAddModelsGo works on the rows from the first on.
func mulAddModelsGo[T Float](z [][]float64, first int, x []T, start []int, shift, coef []float64) {
	for k, column := range start {
		m := shiftAt(shift, k)
		for v, scores := range z {
			c, scores := coef[k*len(z)+v], scores[first:]
			for i, value := range x[column+first:][:len(scores)] {
				scores[i] += c * (float64(value) - m)
			}
		}
	}
}

const (
	// The dense kernel takes a pack of packModels models and packRows rows at a step.
	packModels, packRows = 6, 8
	// From fewestPacked models on, it is faster than a product for each.
	fewestPacked = 3
	// So many columns stay in the cache from model to model.
	batchColumns = 16
)

// A pack holds some rows of θ for each model, and then of the curvature.
type pack = [2 * packModels][packRows]float64

// Slopes are θ and the curvature of several models, by row, made ready for products with panels.
type Slopes struct {
	theta, curvature [][]float64
	// packs covers the leading models, packModels at a time, and their whole packs of rows.
	packs [][]pack
}

// NewSlopes keeps the vectors, which have one length and must not change. It gets
// its memory from borrow.
func NewSlopes(theta, curvature [][]float64, borrow func(n int) []float64) *Slopes {
	need(len(theta) > 0 && len(curvature) == len(theta))
	for v := range theta {
		need(len(theta[v]) == len(theta[0]) && len(curvature[v]) == len(theta[0]))
	}
	return &Slopes{theta, curvature, packSlopes(theta, curvature, borrow)}
}

// MulTransModels stores two sums for each column k of a panel and each model. With
// d_i = x[start[k]+i] − shift[k], the product is Σ θ_i·d_i and the square is Σ curvature_i·d_i².
// A sum has the same bits whatever the other columns are.
func MulTransModels[T Float](products, squares []float64, x []T, start []int, shift []float64, s *Slopes) {
	models := len(s.theta)
	need(min(len(products), len(squares))/models >= len(start))
	checkPanel(len(x), len(s.theta[0]), start, shift)
	var sums [4][batchColumns]float64
	for k := 0; k < len(start); k += batchColumns {
		start, shifts := start[k:min(k+batchColumns, len(start))], sums[3][:]
		if shift != nil {
			shifts = shift[k:]
		}
		products, squares := products[k*models:], squares[k*models:]
		for v := mulTransPacks(products, squares, x, start, shifts, s); v < models; v++ {
			moments(&[3][]float64{sums[0][:], sums[1][:], sums[2][:]}, x, start, shifts, s.curvature[v], s.theta[v])
			for c := range start {
				products[c*models+v], squares[c*models+v] = sums[2][c], sums[1][c]
			}
		}
	}
}
