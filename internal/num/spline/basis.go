package spline

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A Basis spans the natural cubic splines on K knots, but for the constant, with
// K − 1 functions φ. Let t be the feature, rescaled to run from 0 to 1 between the
// outer knots. Then for f = Σ u[k] φ[k]:
//
//   - the mean of f over the knots is 0,
//   - the mean of f² over the knots is Σ u[k]²,
//   - ∫ f″(t)² dt is Σ Roughness[k] u[k]².
//
// So a penalty on roughness is a ridge with a weight for each coefficient. This is
// the basis of Demmler and Reinsch, with the knots in the place of the data.
type Basis struct {
	Knots []float64
	// Functions[k] holds the values of φ[k] at the knots. The first is the rising
	// straight line, and each of the others has one more change of sign.
	Functions [][]float64
	// Roughness ascends from exactly 0.
	Roughness []float64
}

// NewBasis returns the basis for three or more knots, such as Knots returns.
func NewBasis(knots []float64) (*Basis, error) {
	if err := checkKnots(knots); err != nil {
		return nil, err
	}
	n := len(knots)
	if n < 3 {
		return nil, errors.New("it has fewer than 3 knots")
	}
	// The first two columns of Q span the straight lines, and the others the rest.
	// Setting the lines apart first keeps rounding from mixing them into the curves.
	lines := mat.NewDense(n, 2, nil)
	for k, x := range knots {
		lines.SetRow(k, []float64{1, (x - knots[0]) / (knots[n-1] - knots[0])})
	}
	var (
		qr                    mat.QR
		svd                   mat.SVD
		q, root, v, functions mat.Dense
	)
	qr.Factorize(lines)
	qr.QTo(&q)
	curved := q.Slice(0, n, 2, n)
	root.Mul(roughnessRoot(gaps(knots)), curved)
	if notFinite(mat.Norm(&root, 1)) || !svd.Factorize(&root, mat.SVDThinV) {
		return nil, errors.New("its knots are too close together")
	}
	svd.VTo(&v)
	functions.Mul(curved, &v)

	b := &Basis{Knots: knots}
	b.add(mat.Col(nil, 1, &q), 0)
	for k, singular := range slices.Backward(svd.Values(nil)) {
		b.add(mat.Col(nil, k, &functions), singular*singular)
	}
	return b, nil
}

// roughnessRoot returns a matrix B with ∫ f″² = ‖B y‖², for the spline with the
// values y and the gaps h. Its singular values give the eigenvalues of the
// roughness matrix BᵀB, and lose half as many digits as those would.
//
// Within a gap, f″ runs linearly from a to b, so its square has the integral
// h (a + b)²/4 + h (a − b)²/12. That makes two rows.
func roughnessRoot(h []float64) *mat.Dense {
	n := len(h) + 1
	root := mat.NewDense(2*len(h), n, nil)
	for j := range n {
		unit := make([]float64, n)
		unit[j] = 1
		m := curvatures(h, unit)
		for k, gap := range h {
			root.Set(2*k, j, math.Sqrt(gap/4)*(m[k]+m[k+1]))
			root.Set(2*k+1, j, math.Sqrt(gap/12)*(m[k]-m[k+1]))
		}
	}
	return root
}

// add appends a function, given by values of norm 1 and their roughness. Its sign
// is that which makes the last value positive, of those that rounding cannot turn.
func (b *Basis) add(values []float64, roughness float64) {
	n, last := float64(len(values)), len(values)-1
	for math.Abs(values[last]) < 1e-6 {
		last--
	}
	floats.Scale(math.Copysign(math.Sqrt(n), values[last]), values)
	b.Functions, b.Roughness = append(b.Functions, values), append(b.Roughness, n*roughness)
}

// Values returns those of Σ u[k] φ[k] at the knots.
func (b *Basis) Values(u []float64) []float64 {
	values := make([]float64, len(b.Knots))
	for k, weight := range u {
		floats.AddScaled(values, weight, b.Functions[k])
	}
	return values
}
