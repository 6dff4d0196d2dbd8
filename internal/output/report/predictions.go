package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/dustin/go-humanize"
	"gonum.org/v1/plot/plotter"

	"github.com/fewpass/fewpass/pkg/model"
)

func (r *Report) predictions() section {
	s, d := section{Title: "Predictions"}, r.Data
	if r.Unread != nil {
		s.add(block{Warning: fmt.Sprintf("There are no metrics, as the coordinator could not read the %s data: %v. “coordinator report --data” adds them.", r.Role, r.Unread)})
	}
	if d == nil {
		return s
	}
	text := fmt.Sprintf("Measured on %s of %s.", count(d.Rows, "row"), d.path)
	switch r.Role {
	case Training:
		text += " This is the training data, so expect worse on new rows."
	case Validation:
		text += " This is the validation data. It chose the strength, so expect slightly worse on new rows."
	}
	s.add(block{Text: text})
	// On a cluster, the coordinator may find other files at the workers' path.
	if in := r.Model.Input; r.Role == Training && in != nil && (d.Rows < r.Model.Rows || d.Rows > r.Model.Rows+in.Incomplete) {
		s.add(block{Warning: fmt.Sprintf("Training had %s, so the coordinator did not read the same data.", count(r.Model.Rows, "row"))})
	}
	if len(d.Classes) > 0 {
		s.add(classification(d.Evaluation)...)
	} else {
		s.add(residuals(d.Evaluation)...)
	}
	for _, notice := range d.Notices {
		s.add(block{Note: "Note: " + notice + "."})
	}
	return s
}

func metrics(e *model.Evaluation) (b block) {
	auc := "AUC"
	if len(e.Classes) > 2 {
		auc = "AUC, mean over the classes"
	}
	for _, metric := range []struct {
		name  string
		value *float64
	}{{"Accuracy", e.Accuracy}, {auc, e.AUC}, {"Log loss", e.LogLoss}, {"Root mean squared error", e.RMSE}, {"Mean absolute error", e.MAE}, {"R²", e.R2}, {"Mean deviance", e.Deviance}} {
		if metric.value != nil {
			b.Facts = append(b.Facts, [2]string{metric.name, fmt.Sprintf("%.6g", *metric.value)})
		}
	}
	if e.Weight != float64(e.Rows) {
		b.Facts = append(b.Facts, [2]string{"Total weight of the rows", weight(e.Weight)})
	}
	return b
}

func weight(w float64) string {
	if w < 1e15 && w == math.Trunc(w) {
		return humanize.Comma(int64(w))
	}
	return number(w)
}

func classification(e *model.Evaluation) (blocks []block) {
	if e.AUC != nil {
		blocks = append(blocks, roc(e))
	}
	tables := []block{metrics(e), {Table: rates(e)}}
	switch n := len(e.Classes); {
	case n == 2:
		return append(blocks, block{Stack: append(tables, block{Table: confusion(e)})})
	case n > drawnClasses:
		tables[1].Fold = "Recall and precision of each class"
		return append(blocks, block{Stack: tables}, block{Note: "“coordinator evaluate --json” prints the confusion matrix of so many classes."})
	}
	return append(blocks, block{Stack: tables}, block{Table: confusion(e), Wide: true})
}

func roc(e *model.Evaluation) block {
	c := newChart("false positive rate", "true positive rate")
	c.height = 320
	c.line(plotter.XYs{{}, {X: 1, Y: 1}}, dashed(grey))
	for k, curve := range e.ROC[:min(len(e.ROC), drawnLines)] {
		var points plotter.XYs
		for _, p := range curve {
			points = append(points, plotter.XY{X: p[0], Y: p[1]})
		}
		if k >= len(palette) {
			c.line(points, hairline)
		} else if c.line(points, stroke(palette[k])); len(e.ROC) > 1 && curve != nil {
			c.name(palette[k], e.Classes[k])
		}
	}
	caption := quote(e.Classes[1]) + " is the positive class."
	if len(e.ROC) > drawnLines {
		caption = fmt.Sprintf("Each of the first %d classes against the rest.", drawnLines)
	} else if len(e.ROC) > 1 {
		caption = "Each class against the rest."
	}
	return c.figure("ROC curve", caption+" The dashed line is guessing.")
}

func rates(e *model.Evaluation) [][]string {
	rate := func(part, whole float64) string {
		if whole == 0 {
			return "–"
		}
		return fmt.Sprintf("%.4f", part/whole)
	}
	rows := [][]string{{"class", "recall", "precision"}}
	for k, class := range e.Classes {
		var actual, predicted float64
		for j := range e.Classes {
			actual, predicted = actual+e.Confusion[k][j], predicted+e.Confusion[j][k]
		}
		rows = append(rows, []string{class, rate(e.Confusion[k][k], actual), rate(e.Confusion[k][k], predicted)})
	}
	return rows
}

func confusion(e *model.Evaluation) [][]string {
	rows := [][]string{slices.Concat([]string{"true ↓  predicted →"}, e.Classes)}
	for k, weights := range e.Confusion {
		row := []string{e.Classes[k]}
		for _, w := range weights {
			row = append(row, weight(w))
		}
		rows = append(rows, row)
	}
	return rows
}

func residuals(e *model.Evaluation) []block {
	var points plotter.XYs
	var values []float64
	for _, row := range e.Sample {
		points, values = append(points, plotter.XY{X: row[1], Y: row[0] - row[1]}), append(values, row[0]-row[1])
	}
	rows := ""
	if int64(len(points)) < e.Rows {
		rows = fmt.Sprintf("A random sample of %s. ", count(len(points), "row"))
	}
	scatter, spread := newChart("prediction", "label − prediction"), newChart("label − prediction", "rows")
	scatter.dots(points, faintBlue, 1.8)
	scatter.line(plotter.XYs{{X: scatter.X.Min}, {X: scatter.X.Max}}, dashed(ink))
	spread.histogram(values)
	return []block{
		scatter.figure("Residuals by prediction", rows+"A bend or a funnel shows something that the model misses."),
		spread.figure("Distribution of the residuals", rows),
		metrics(e),
	}
}
