package objective

import (
	"math"
	"testing"
)

// usual returns a loss with its default parameter.
func usual(spec *LossSpec) Loss {
	if spec.Parameter == nil {
		return spec.New(0)
	}
	return spec.New(spec.Parameter.Default)
}

// Solvers act on these claims without checking them.
func TestSpecsAreTrueOfTheirLosses(t *testing.T) {
	for _, spec := range losses {
		loss := usual(spec)
		if found, _ := FindLoss(spec.Name); found != spec || loss.Spec() != spec || loss.Classifies() != spec.Classifies() {
			t.Errorf("%s and its entry do not belong together", spec.Name)
		}
		if p := spec.Parameter; p != nil && (p.Check(p.Default) != nil || p.Check(0) == nil || p.Check(math.NaN()) == nil) {
			t.Errorf("%s: the range of %+v", spec.Name, p)
		}
		smooth, isSmooth := loss.(Smooth)
		if isSmooth == spec.Kinked() {
			t.Errorf("%s must be either smooth or kinked", spec.Name)
		}
		if quadratic := loss.Value(1, 4) == 4.5 && loss.Value(1, -9) == 50; quadratic != spec.Quadratic {
			t.Errorf("%s: Quadratic should be %v", spec.Name, quadratic)
		}
		if spec.Classifies() {
			continue
		}
		for _, y := range []float64{-1, 0, 0.5, 3} {
			if spec.Labels.Contains(y) == math.IsNaN(loss.Least(y)) {
				t.Errorf("%s is for labels that are %s, but Least(%g) is %g", spec.Name, spec.Labels, y, loss.Least(y))
			}
		}
		// The score whose mean is the label fits it best.
		const z = -0.7
		y := spec.Link.Mean(z)
		if !near(loss.Value(y, z), 0, 1e-15) {
			t.Errorf("%s: the link's own score has the loss %g", spec.Name, loss.Value(y, z))
		}
		if isSmooth {
			theta, _ := smooth.Derivatives(2*y, z)
			larger, _ := smooth.Derivatives(2000*y, z+math.Log(1000))
			if unitless := spec.Link == Log && near(larger, theta, 1e-12); unitless != spec.Unitless {
				t.Errorf("%s: Unitless should be %v", spec.Name, unitless)
			}
		}
	}
}

// The certificate of an empty model rests on Empty alone.
func TestEmptyModelsComeWithTheirProof(t *testing.T) {
	for _, spec := range losses {
		loss, labels, mean, variance := usual(spec), []float64{0.25, 0.25, 0.75, 0.75}, 0.5, 0.0625
		if spec.Classifies() {
			labels, variance = []float64{1, 1, 1, -1}, 0.75
		}
		for _, intercept := range []bool{false, true} {
			e := loss.Empty(mean, variance, intercept)
			if e.Rough {
				continue
			}
			var primal, dual, mass float64
			for _, y := range labels {
				theta, value := loss.Dual(y, e.Base+e.Slope*y)
				primal += (loss.Value(y, e.Intercept) + loss.Least(y)) / 4
				dual += (value + loss.Least(y)) / 4
				mass += theta
			}
			if !near(primal, e.Loss, 1e-14) || !near(dual, e.Loss, 1e-14) || intercept && !near(mass, 0, 1e-14) {
				t.Errorf("%s: %+v has the loss %g, the bound %g and Σθ = %g", spec.Name, e, primal, dual, mass)
			}
		}
	}
}

func TestSpecsAreTrueOfTheirNorms(t *testing.T) {
	for _, spec := range penalties {
		if spec.Separable() {
			continue
		}
		norm := spec.Norm(sixFeatures)
		if _, polyhedral := norm.(Polyhedral); polyhedral != spec.Polyhedral || norm.Sorted() != spec.Sorted {
			t.Errorf("%s and its entry disagree", spec.Name)
		}
	}
}
