package pass

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fewpass/fewpass/internal/base/scratch"
	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

// MostPaired is the most features whose pairs can all be numbered.
const MostPaired = 65_535

// Pairs numbers the terms of a model with interactions, for data with that many features.
// The features keep their numbers, and the pairs j < k follow, by k and then by j.
type Pairs int32

// Count returns the number of terms.
func (p Pairs) Count() int { return block.Triangle(int(p)) }

// Term returns the number of the pair j < k.
func (p Pairs) Term(j, k int32) int32 { return int32(int(p) + block.Triangle(int(k)-1) + int(j)) }

// Ends returns a term's two features, which are the same if it is no pair.
func (p Pairs) Ends(term int32) [2]int32 {
	if term < int32(p) {
		return [2]int32{term, term}
	}
	at := int(term) - int(p)
	k := int((1 + math.Sqrt(1+8*float64(at))) / 2) // exact, since 8·at is far below 2⁵²
	return [2]int32{int32(at - block.Triangle(k-1)), int32(k)}
}

// AllEnds returns the two features of each term.
func (p Pairs) AllEnds(terms []int32) [][2]int32 {
	ends := make([][2]int32, len(terms))
	for k, term := range terms {
		ends[k] = p.Ends(term)
	}
	return ends
}

// A Pairing shows the data with some terms for its columns. Those are made in each pass.
type Pairing struct {
	Pairs Pairs
	Terms []int32
}

// On returns an executor that runs requests on the terms.
func (p Pairing) On(data task.Executor) task.Executor {
	return wrapper{data, func(r task.Request) task.Request { return &Paired{p, r} }}
}

func (p *Pairing) expand(b *block.Block, arena *scratch.Arena) *block.Block {
	return &block.Block{Rows: b.Rows, Label: b.Label, Weight: b.Weight, Offset: b.Offset, Parts: b.Products(p.Pairs.AllEnds(p.Terms), arena)}
}

// reshape checks the pairing against the data's shape, and returns that of the terms.
func (p *Pairing) reshape(shape task.Shape) (task.Shape, error) {
	if int(p.Pairs) != shape.Features || p.Pairs > MostPaired ||
		slices.ContainsFunc(p.Terms, func(term int32) bool { return term < 0 || int(term) >= p.Pairs.Count() }) {
		return shape, errors.New("its pairs are not of the data's features")
	}
	shape.Features = len(p.Terms)
	return shape, nil
}

// Assess returns the request that scores models over all terms.
func (p Pairs) Assess(all *Assess) *Paired {
	pairing, on := Pairing{Pairs: p}, *all
	for _, model := range all.Models {
		for _, x := range model.Points {
			pairing.Terms = append(pairing.Terms, x.Features...)
		}
	}
	slices.Sort(pairing.Terms)
	pairing.Terms = slices.Compact(pairing.Terms)
	on.Features, on.Models = len(pairing.Terms), nil
	for _, model := range all.Models {
		model.Points = slices.Clone(model.Points)
		for k, x := range model.Points {
			model.Points[k].Features = make([]int32, len(x.Features))
			for at, term := range x.Features {
				slot, _ := slices.BinarySearch(pairing.Terms, term)
				model.Points[k].Features[at] = int32(slot)
			}
		}
		on.Models = append(on.Models, model)
	}
	return &Paired{pairing, &on}
}

// Paired is a request on terms.
type Paired struct {
	Pairing Pairing
	Request task.Request
}

// Apply implements task.Request.
func (r *Paired) Apply(ctx context.Context, number int, shard task.Shard) (task.Partial, error) {
	return tryView(shard, func(b *block.Block) (task.Partial, error) {
		var arena scratch.Arena
		defer arena.Release()
		return r.Request.Apply(ctx, number, task.AtHand{Block: r.Pairing.expand(b, &arena)})
	})
}

// Demand implements task.Checked.
func (r *Paired) Demand(shape task.Shape) (task.Demand, error) { return nested(r, shape, 0) }

// Verify implements task.Checked.
func (r *Paired) Verify(partial task.Partial) error { return verifyPart(r.Request, partial) }
