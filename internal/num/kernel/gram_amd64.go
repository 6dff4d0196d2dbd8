//go:build !purego

package kernel

// The triangle is covered by tiles of three rows and four columns, or in AVX-512 by sheets
// of four tiles. The columns of A that belong to a tile's rows stay in the first-level
// cache, while a band of other columns passes by them from the second level.
const (
	tileHeight, tileWidth   = 3, 4
	sheetHeight, sheetWidth = 2 * tileHeight, 2 * tileWidth

	gramRows   = 512      // rows of A at a time: 24 KiB for the six columns
	bandValues = 32 << 10 // 256 KiB for the band
)

func gram(c, a []float64, stride, rows, cols int) {
	if !useAVX2 || cols < tileWidth {
		gramGo(c, a, stride, rows, cols)
		return
	}
	g := gramPiece{c: c, stride: stride, cols: cols, height: tileHeight, width: tileWidth}
	if useAVX512 && cols >= sheetWidth {
		g.height, g.width = sheetHeight, sheetWidth
	}
	for i := 0; i < rows; i += gramRows {
		g.a, g.rows = a[i:], min(gramRows, rows-i)
		band := bandValues / g.rows / sheetWidth * sheetWidth
		for first := 0; first < cols; first += band {
			// Going up from the last row makes the strip that is cut short the narrowest too.
			for below := cols; below > first; below -= g.height {
				g.addStrip(max(below-g.height, first), below, first, min(first+band, cols))
			}
		}
	}
}

// A gramPiece holds Gram's arguments, for at most gramRows rows of A.
type gramPiece struct {
	c, a               []float64
	stride, rows, cols int
	height, width      int // of a tile or a sheet; cols is no less
}

// row returns row j of the triangle.
func (g *gramPiece) row(j int) []float64 { return g.c[j*(j+1)/2:][:j+1] }

// multiply adds to the lines the products of the columns of A from top on with n from left on.
func (g *gramPiece) multiply(lines *[sheetHeight][]float64, top, left, n int) {
	a, b := g.a[top*g.stride:], g.a[left*g.stride:]
	if g.height == sheetHeight {
		gramSheets(lines, a, b, g.stride, g.rows, n)
	} else {
		gramTiles(lines[0][:n], lines[1], lines[2], a, b, g.stride, g.rows)
	}
}

// addStrip adds what the triangle holds of rows [j, below) and columns [first, end).
func (g *gramPiece) addStrip(j, below, first, end int) {
	// Tiles that lie wholly within the triangle are added in place.
	k := first + (min(j+1, end)-first)&^(g.width-1)
	if k > first {
		var lines [sheetHeight][]float64
		for l := range g.height {
			lines[l] = g.row(j + l)[first:k]
		}
		g.multiply(&lines, j, first, k-first)
	}
	for ; k < min(below, end); k += g.width {
		g.addEdge(j, below, k)
	}
}

// addEdge adds what the triangle holds of rows [first, end) and of a tile's columns
// from k on. The tile is computed aside, and moved back where it would reach past
// the last column of A.
func (g *gramPiece) addEdge(first, end, k int) {
	top, left := min(first, g.cols-g.height), min(k, g.cols-g.width)
	var tile [sheetHeight][sheetWidth]float64
	var lines [sheetHeight][]float64
	for l := range lines {
		lines[l] = tile[l][:]
	}
	g.multiply(&lines, top, left, g.width)
	for j := first; j < end; j++ {
		row := g.row(j)
		for l := k; l < min(left+g.width, j+1); l++ {
			row[l] += tile[j-top][l-left]
		}
	}
}

func cross(c []float64, width int, a, b []float64, stride, rows, m, n int) {
	if !useAVX2 {
		crossGo(c, width, a, b, stride, rows, m, n)
		return
	}
	for j := 0; j < m; j += sheetHeight {
		var lines [sheetHeight][]float64
		for l := range lines {
			lines[l] = c[(j+l)*width:][:n]
		}
		done := 0
		if useAVX512 {
			done = n / sheetWidth * sheetWidth
			gramSheets(&lines, a[j*stride:], b, stride, rows, done)
		}
		for l := 0; l < sheetHeight && done < n; l += tileHeight {
			gramTiles(lines[l][done:], lines[l+1][done:], lines[l+2][done:], a[(j+l)*stride:], b[done*stride:], stride, rows)
		}
	}
}
