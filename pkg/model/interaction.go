package model

import (
	"encoding/json"
	"fmt"

	"github.com/fewpass/fewpass/internal/base/words"
)

// An Interaction is one pair's share of the score: Value times the product of the
// two features, on the data's own scale. Neither needs a coefficient of its own.
type Interaction struct {
	Features [2]string `json:"features"`
	Value    float64   `json:"value"`
}

// UnmarshalJSON refuses a list of features that an array would silently pad or cut.
func (p *Interaction) UnmarshalJSON(content []byte) error {
	var stored struct {
		Features []string
		Value    *float64
	}
	switch err := json.Unmarshal(content, &stored); {
	case err != nil:
		return fmt.Errorf("in its interactions, %w", err)
	case len(stored.Features) != len(p.Features):
		return fmt.Errorf("one of its interactions has %s, not 2", words.Count(len(stored.Features), "feature"))
	case stored.Value == nil:
		return fmt.Errorf(`its interaction of %s has no "value"`, quotePair(stored.Features[0], stored.Features[1]))
	}
	*p = Interaction{[2]string(stored.Features), *stored.Value}
	return nil
}

func quotePair(a, b string) string { return words.Quote(a) + " and " + words.Quote(b) }

// checkInteractions checks that each has two features, and that no pair comes twice,
// in either order.
func checkInteractions(interactions []Interaction) error {
	seen := make(map[[2]string]bool, len(interactions))
	for k, p := range interactions {
		a, b := min(p.Features[0], p.Features[1]), max(p.Features[0], p.Features[1])
		switch {
		case a == "":
			return fmt.Errorf("its interaction number %d has a feature without a name", k+1)
		case a == b:
			return fmt.Errorf("it has an interaction of %s with itself", words.Quote(a))
		case seen[[2]string{a, b}]:
			return fmt.Errorf("it has two interactions of %s", quotePair(a, b))
		}
		seen[[2]string{a, b}] = true
	}
	return nil
}

// A pairTerm is one interaction's share of one output.
type pairTerm struct {
	value                 float64
	first, second, output int // cells of a row
}

type pairTerms []pairTerm

func (m *Model) pairTerms() (terms pairTerms) {
	probes := m.probes()
	for k, output := range m.Outputs() {
		for _, p := range output.Interactions {
			if p.Value != 0 {
				terms = append(terms, pairTerm{p.Value, probes[p.Features[0]], probes[p.Features[1]], k})
			}
		}
	}
	return terms
}

// addTo adds the terms to a window whose probes have been filled. It goes row by
// row, since many pairs leave a window few rows.
func (terms pairTerms) addTo(w *window) {
	if len(terms) == 0 {
		return
	}
	for i := w.start; i < w.end; i++ {
		cells := w.cells(i)
		for _, t := range terms {
			cells[t.output] += t.value * (cells[t.first] * cells[t.second])
		}
	}
}
