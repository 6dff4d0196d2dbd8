package kernel

// A Bundle is any number of vectors of one length, laid out for products with
// many panels. It is not changed once made.
type Bundle struct {
	vectors [][]float64
	pairs   []float64 // nil without AVX-512
}

// NewBundle bundles one vector or more. It keeps them, so they must not change.
func NewBundle(vectors [][]float64) *Bundle {
	need(len(vectors) > 0)
	for _, vector := range vectors {
		need(len(vector) == len(vectors[0]))
	}
	return &Bundle{vectors, packPairs(vectors)}
}

// A band is the rows [i, j) of the columns [k, l). It is read from memory for the
// first vectors, and from the cache for the others.
type band struct{ i, j, k, l int }

const (
	cachedRows    = 512 // eight vectors of this length fit the first cache
	cachedColumns = 256
	cachedValues  = 32 << 10 // which fit the second
)

// MulTransBundle adds the product of a panel's transpose with each vector r_v:
//
//	out[v*stride+k] += Σ_i (x[start[k]+i] − shift[k])·r_v[i]
//
// Each sum has the same bits whatever the other columns and vectors are.
func MulTransBundle[T Float](out []float64, stride int, x []T, start []int, shift []float64, b *Bundle) {
	rows, last := len(b.vectors[0]), len(b.vectors)-1
	need(len(start) <= stride && len(start) <= len(out) && (last == 0 || stride <= (len(out)-len(start))/last))
	checkPanel(len(x), rows, start, shift)
	for i := 0; i < rows; i += cachedRows {
		j := min(i+cachedRows, rows)
		width := min(cachedColumns, cachedValues/(j-i)&^3)
		for k := 0; k < len(start); k += width {
			rest := band{i, j, k, min(k+width, len(start))}
			rest.k += mulTransPairs(out, stride, x, start, shift, b, rest)
			if rest.k < rest.l {
				mulTransThrees(out, stride, x, start, shift, b.vectors, rest)
			}
		}
	}
}

// mulTransThrees works a band three vectors at a time. It repeats the last vector
// to fill up, since the kernel for one adds in another order.
func mulTransThrees[T Float](out []float64, stride int, x []T, start []int, shift []float64, vectors [][]float64, at band) {
	if shift != nil {
		shift = shift[at.k:]
	}
	var buffers [3][cachedColumns]float64
	for first := 0; first < len(vectors); first += 3 {
		var sums, r [3][]float64
		for v := range r {
			sums[v], r[v] = buffers[v][:at.l-at.k], vectors[min(first+v, len(vectors)-1)][at.i:at.j]
		}
		mulTrans3(&sums, x[at.i:], start[at.k:at.l], shift, &r)
		for v := range min(3, len(vectors)-first) {
			axpy(1, sums[v], out[(first+v)*stride+at.k:])
		}
	}
}

// MulAdd3 is [MulAdd] without shifts for three vectors of one length, and has its bits.
// With AVX-512 it reads x once.
func MulAdd3(z *[3][]float64, x []float64, start []int, coef *[3][]float64) {
	for v := range z {
		need(len(coef[v]) >= len(start) && len(z[v]) == len(z[0]))
	}
	checkPanel(len(x), len(z[0]), start, nil)
	done := mulAddFours(z, x, start, coef)
	for v := range z {
		mulAdd(z[v], x, start[done:], nil, coef[v][done:])
	}
}
