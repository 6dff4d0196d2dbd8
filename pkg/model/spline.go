package model

import (
	"fmt"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/num/spline"
)

// A Spline is one feature's share of the score: the natural cubic spline through
// the points (Knots[k], Values[k]), continued as a straight line beyond the outer
// knots. The knots ascend, and are on the data's own scale.
type Spline struct {
	Feature string    `json:"feature"`
	Knots   []float64 `json:"knots"`
	Values  []float64 `json:"values"`
}

// checkSplines checks that each is a function, and that no feature has two.
func checkSplines(splines []Spline) error {
	seen := make(map[string]bool, len(splines))
	for k, s := range splines {
		if s.Feature == "" {
			return fmt.Errorf(`its spline number %d has no "feature"`, k+1)
		}
		if seen[s.Feature] {
			return fmt.Errorf("it has two splines for %s", words.Quote(s.Feature))
		}
		seen[s.Feature] = true
		if _, err := s.curve(); err != nil {
			return err
		}
	}
	return nil
}

func (s *Spline) curve() (*spline.Curve, error) {
	curve, err := spline.NewCurve(s.Knots, s.Values)
	if err != nil {
		return nil, fmt.Errorf("the spline for %s is unsound: %w", words.Quote(s.Feature), err)
	}
	return curve, nil
}

// A curveTerm is one spline's share of one output.
type curveTerm struct {
	curve         *spline.Curve
	probe, output int // cells of a row
}

func (m *Model) curveTerms() (terms []curveTerm, err error) {
	probes := m.probes()
	for k, output := range m.Outputs() {
		for _, s := range output.Splines {
			curve, err := s.curve()
			if err != nil {
				return nil, err
			}
			terms = append(terms, curveTerm{curve, probes[s.Feature], k})
		}
	}
	return terms, nil
}

// addTo adds the term to a window whose probes have been filled.
func (t *curveTerm) addTo(w *window) {
	for i := w.start; i < w.end; i++ {
		cells := w.cells(i)
		cells[t.output] += t.curve.At(cells[t.probe])
	}
}
