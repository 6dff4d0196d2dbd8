//go:build consumers

package export

import (
	"fmt"
	"math"

	"github.com/fewpass/fewpass/pkg/model"
)

// extremes returns models that training would not readily give.
func extremes() (examples []example) {
	line := [][]string{{"id", "x", "w"}}
	for i, x := range []float64{0, 1, -1, 0.5, 2, 3, 40, -40, 720, -720, 1e4, -1e4} {
		line = append(line, []string{fmt.Sprint(i), fmt.Sprint(x), fmt.Sprint(i % 2)})
	}
	// At 0 all classes tie, and far below it all sigmoids underflow.
	perClass := []model.ClassModel{
		{Class: "a", Coefficients: map[string]float64{"x": 1.5}},
		{Class: "b", Coefficients: map[string]float64{"x": 1}, Interactions: []model.Interaction{{Features: [2]string{"x", "w"}, Value: 0.5}}},
		{Class: "c", Splines: []model.Spline{{Feature: "x", Knots: []float64{0, 1, 3}, Values: []float64{0, 2, 1}}}},
	}
	for _, scheme := range []string{"multinomial", "ovr"} {
		m := &model.Model{Loss: "logistic", Classes: []string{"a", "b", "c"}, Multiclass: scheme, PerClass: perClass}
		examples = append(examples, example{name: "extreme " + scheme, model: m, table: line})
	}
	m := &model.Model{Loss: "logistic", Classes: []string{"a", "b"}, Coefficients: map[string]float64{"x": 1}}
	examples = append(examples, example{name: "extreme logistic", model: m, table: line})

	// More terms than SQLite allows levels in an expression.
	m = &model.Model{Loss: "squared", Coefficients: map[string]float64{}, Input: &model.Input{Sparse: true}}
	wide := [][]string{{"id"}, {"0"}, {"1"}}
	for j := 1; j <= 1200; j++ {
		m.Coefficients[fmt.Sprint(j)] = math.Sin(float64(j))
		wide[0], wide[1], wide[2] = append(wide[0], fmt.Sprint(j)), append(wide[1], fmt.Sprint(j%5)), append(wide[2], "")
	}
	wide[0], wide[1], wide[2] = append(wide[0], "y"), append(wide[1], "0"), append(wide[2], "0")
	examples = append(examples, example{"wide", m, wide, true})

	m = &model.Model{Loss: "squared", Coefficients: map[string]float64{"v[0]": 2, "v[2]": -3}, Input: &model.Input{
		Columns: []model.Column{{Name: "v", Size: 3, Indices: []uint64{0, 1, 2}, Means: []float64{0.1, 0.2, 0.3}}},
	}}
	return append(examples, example{name: "vectors", model: m, table: [][]string{{"id", "v[0]", "v[1]", "v[2]"}, {"0", "1", "2", "4"}, {"1", "", "5", ""}}})
}
