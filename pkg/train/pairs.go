package train

import (
	"context"
	"math"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/pairs"
	"github.com/fewpass/fewpass/pkg/model"
)

func (o *Options) checkPairs() error {
	if !o.Interactions {
		return firstBroken(rule{o.LambdaPairs != nil || o.L0Pairs != nil, "--lambda-pairs and --l0-pairs need --interactions"})
	}
	const with = "--interactions does not combine with "
	lambda := valueOf(o.Lambda) + valueOf(o.LambdaRatio)
	return firstBroken(
		strength("--lambda-pairs", o.LambdaPairs), strength("--l0-pairs", o.L0Pairs),
		rule{!o.separable(), with + "--penalty " + o.Penalty + ", since the hierarchy is its penalty; leave out --penalty"},
		rule{o.Splines, with + "--splines; leave one out"},
		rule{o.Groups != nil || len(o.PenaltyFactors) > 0 || len(o.Bounds) > 0 || o.AllBounds != nil, with + "groups, penalty factors or bounds; leave those out"},
		rule{o.Multiclass == "multinomial", with + "--multiclass multinomial; use --multiclass ovr"},
		rule{o.Solver == "colgen", with + "--solver colgen; leave out --solver"},
		rule{o.MaxFeatures > 0 || o.searchesPath() || len(o.L2Grid) > 0, "a best subset with --interactions takes one cost for features and one for pairs; give --l0 and --l0-pairs, without --max-features, --path or a list in --l2"},
		rule{o.searches() && lambda+valueOf(o.LambdaPairs) > 0, "--interactions takes either --lambda and --lambda-pairs, or --l0 and --l0-pairs; shrink a best subset with --l2"},
		rule{o.searches() && o.Swaps != nil, with + "--swaps; leave it out"},
		rule{!o.searches() && o.Path == 0 && o.hasStrength() && lambda == 0, "--interactions needs a strength above 0 for the hierarchy; give --lambda, --lambda-ratio, --path or --l0"},
	)
}

func (o *Options) pairStrength() pairs.Strength {
	if o.LambdaPairs == nil {
		return pairs.Strength{Ratio: 2}
	}
	return pairs.Strength{Fixed: *o.LambdaPairs}
}

// openCatalog gives a fit its pairs. Only a convex path on all rows needs their λmax.
func (j *job) openCatalog(ctx context.Context, f *fit) (err error) {
	if f.catalog, err = pairs.Open(ctx, f.problem, j.workerShards()); err != nil {
		return err
	}
	f.catalog.Screen = !j.NoScreen
	switch {
	case f.view.Folds != nil:
		f.lambdaMax = math.Inf(1)
	case !j.searches():
		f.lambdaMax, err = f.catalog.LambdaMax(ctx, f.empty, j.pairStrength())
	case j.L0Pairs == nil && f == j.whole[0]:
		j.Notice("without --l0-pairs, pairs of the chosen features cost nothing")
	}
	return err
}

// terms returns the number of coefficients that a model may have.
func (j *job) terms() int {
	if j.Interactions {
		return pass.Pairs(j.info.Features).Count()
	}
	return j.features()
}

func (j *job) isPair(term int32) bool { return j.Interactions && int(term) >= j.info.Features }

func (j *job) pairNames(term int32) [2]string {
	ends := pass.Pairs(j.info.Features).Ends(term)
	return [2]string{j.info.Name(int(ends[0])), j.info.Name(int(ends[1]))}
}

func (j *job) interactions(x pass.Point) (all []model.Interaction) {
	for k, term := range x.Features {
		if j.isPair(term) {
			all = append(all, model.Interaction{Features: j.pairNames(term), Value: x.Values[k]})
		}
	}
	return all
}

// uncentered returns a record's model on the data's own scale, for each class that it has.
func (f *fit) uncentered(x pass.Point) []pass.Point {
	if f.catalog != nil {
		x.Intercept = f.problem.Storable(x.Intercept)
		return []pass.Point{x}
	}
	return f.problem.Uncentered(x)
}

// factor returns what multiplies a term's coefficient inside the penalty.
func (f *fit) factor(term int32) float64 {
	if f.catalog != nil {
		return f.catalog.Factor(term)
	}
	return f.problem.Columns[term].Factor
}
