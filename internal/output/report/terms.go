package report

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/fewpass/fewpass/pkg/model"
)

func stepScores(s model.Step) []model.ClassModel {
	return (&model.Model{Coefficients: s.Coefficients, Splines: s.Splines, Interactions: s.Interactions, PerClass: s.PerClass}).Outputs()
}

// A size counts terms over all classes.
type size struct{ coefficients, splines, pairs int }

func sizeOf(scores ...model.ClassModel) (n size) {
	for _, s := range scores {
		n = size{n.coefficients + len(s.Coefficients), n.splines + len(s.Splines), n.pairs + len(s.Interactions)}
	}
	return n
}

func (n size) total() int { return n.coefficients + n.splines + n.pairs }

// NamePairs returns the values of pairs by names such as "a × b".
func NamePairs(interactions []model.Interaction) map[string]float64 {
	values := make(map[string]float64, len(interactions))
	for _, p := range interactions {
		values[pairName(p)] = p.Value
	}
	return values
}

func pairName(p model.Interaction) string { return p.Features[0] + " × " + p.Features[1] }

// Largest returns the names of at most n values, by falling size and then by name.
func Largest(values map[string]float64, n int) (names []string) {
	order := func(a, b string) int {
		return cmp.Or(cmp.Compare(math.Abs(values[b]), math.Abs(values[a])), cmp.Compare(a, b))
	}
	if n > 100 {
		return slices.SortedFunc(maps.Keys(values), order)[:min(n, len(values))]
	}
	// Every training run ends with a few of maybe very many, which need no full sort.
	least := 0.0 // that can still be among them
	for name, value := range values {
		if math.Abs(value) < least {
			continue
		}
		at, _ := slices.BinarySearchFunc(names, name, order)
		names = slices.Insert(names, at, name)
		if len(names) > n {
			names, least = names[:n], math.Abs(values[names[n]])
		}
	}
	return names
}
