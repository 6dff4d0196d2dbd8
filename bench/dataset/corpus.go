package dataset

import (
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
)

// A Corpus is text-like data. The word of rank r comes with a probability near 1/r, as in Zipf's
// law, and ranks are scattered over the features. A row holds its words' tf-idf values, scaled to
// norm 1. Its class is drawn from a logistic model on one in ten of the commonest hundredth.
type Corpus struct {
	Rows, Features int
	// Words is the mean number of different words in a row. Rows have from half as many to half as many again.
	Words int
	Seed  uint64
}

// corpusSignal is the spread of the true coefficients. With 100 words a row, that of the margins is about 3.
const corpusSignal = 20

// WriteLIBSVM writes the data with numbers of six digits, and features counted from 1.
func (c Corpus) WriteLIBSVM(w io.Writer) error {
	rng := rand.New(rand.NewPCG(c.Seed, 0))
	span, feature := math.Log(float64(c.Features+1)), rng.Perm(c.Features)
	type word struct{ idf, truth, count float64 }
	words := make([]word, c.Features)
	for rank, j := range feature {
		// The expected share of rows with the word stands for the counted one, which would take a second scan.
		share := -math.Expm1(-float64(c.Words) * math.Log1p(1/float64(rank+1)) / span)
		words[j].idf = 1 - math.Log(share)
		if rank < c.Features/100 && rank%10 == 9 {
			words[j].truth = corpusSignal * rng.NormFloat64()
		}
	}
	var row []int
	var line []byte
	for range c.Rows {
		row = row[:0]
		for length := c.Words/2 + rng.IntN(c.Words+1); len(row) < length; {
			j := feature[min(int(math.Exp(span*rng.Float64())), c.Features)-1]
			words[j].count++
			if words[j].count == 1 {
				row = append(row, j)
			}
		}
		slices.Sort(row)
		var squares, margin float64
		for _, j := range row {
			v := words[j].count * words[j].idf
			squares, margin = squares+v*v, margin+v*words[j].truth
		}
		norm := math.Sqrt(squares)
		line = strconv.AppendFloat(line[:0], math.Copysign(1, margin/norm+logistic(rng)), 'g', -1, 64)
		for _, j := range row {
			line = appendEntry(line, j, words[j].count*words[j].idf/norm)
			words[j].count = 0
		}
		if _, err := w.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return nil
}

// logistic draws from the standard logistic distribution.
func logistic(rng *rand.Rand) float64 { return math.Log(rng.ExpFloat64() / rng.ExpFloat64()) }
