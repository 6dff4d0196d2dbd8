package train

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/fewpass/fewpass/internal/data/input"
	"github.com/fewpass/fewpass/internal/output/modeltest"
	"github.com/fewpass/fewpass/pkg/model"
	"github.com/fewpass/fewpass/pkg/objective"
	"github.com/fewpass/fewpass/pkg/shard"
)

func TestEachParameterIsCheckedStoredAndInherited(t *testing.T) {
	for _, spec := range objective.Losses() {
		p := spec.Parameter
		if p == nil {
			continue
		}
		data := shard.Options{Path: modeltest.Tangled(1, 60, 4, spec.Name).LIBSVM(t)}
		with := func(loss string, value float64) *Options {
			return &Options{Data: data, Loss: loss, Lambda: new(0.05), LossParameters: map[string]float64{p.Flag: value}}
		}
		value := (p.Above + p.Default) / 2
		for want, o := range map[string]*Options{
			"--" + p.Flag + " must " + p.Rule:            with(spec.Name, p.Below),
			"--" + p.Flag + " needs --loss " + spec.Name: with("squared", value),
			`not "delta"`: {Data: data, LossParameters: map[string]float64{"delta": 1}},
		} {
			if err := o.Check(); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %s", spec.Name, err, want)
			}
		}
		m, err := Fit(t.Context(), *with(spec.Name, value))
		if err != nil {
			t.Fatal(err)
		}
		given := map[string]float64{}
		again, err := Fit(t.Context(), Options{Data: data, Init: m, LossParameters: given})
		if err != nil {
			t.Fatal(err)
		}
		if m.LossParameter() != value || again.LossParameter() != value || !maps.Equal(given, map[string]float64{}) {
			t.Errorf("%s: stored %g and inherited %g, want %g; the caller's map is %v", spec.Name, m.LossParameter(), again.LossParameter(), value, given)
		}
	}
}

func TestLabelsOutsideTheDomainAreRefused(t *testing.T) {
	for _, spec := range objective.Losses() {
		for _, label := range []float64{-1, 0} {
			if spec.Classifies() {
				continue
			}
			d := modeltest.Tangled(2, 40, 3, spec.Name)
			d.Y[7] = label
			_, err := Fit(t.Context(), Options{Data: shard.Options{Path: d.LIBSVM(t)}, Loss: spec.Name, Lambda: new(0.1)})
			refused := err != nil && strings.Contains(err.Error(), fmt.Sprint("needs labels that are ", spec.Labels))
			if allowed := spec.Labels.Contains(label); allowed && err != nil || !allowed && !refused {
				t.Errorf("%s with the label %g: %v", spec.Name, label, err)
			}
		}
	}
}

func TestInspectAndTrainAgreeOnClassesAndNumbers(t *testing.T) {
	for _, c := range []struct {
		distinct int
		step     float64
		quantity bool
	}{{2, 0.5, false}, {3, 0.5, true}, {3, 1, false}, {20, 1, false}, {21, 1, true}, {100, 1, true}} {
		d := modeltest.Gaussian(3, 200, 2, 0)
		for i := range d.Y {
			d.Y[i] = float64(i%c.distinct) * c.step
		}
		data := shard.Options{Path: d.LIBSVM(t)}
		report, err := input.Inspect(t.Context(), input.OptionsOf(data))
		if err != nil {
			t.Fatal(err)
		}
		m, err := Fit(t.Context(), Options{Data: data, LambdaRatio: new(1.0)})
		if err != nil {
			t.Fatal(err)
		}
		if report.Quantity != c.quantity || (len(m.Classes) == 0) != c.quantity || m.Certificate.Status != model.Optimal {
			t.Errorf("%+v: inspect finds %d classes, and train %d", c, len(report.Classes), len(m.Classes))
		}
	}
}
