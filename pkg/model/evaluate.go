package model

import (
	"context"
	"fmt"
	"math"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/num/metric"
	"github.com/fewpass/fewpass/pkg/objective"
	"github.com/fewpass/fewpass/pkg/shard"
)

// EvaluateOptions say what to evaluate a model on.
type EvaluateOptions struct {
	// These are as in [PredictOptions], but a matrix's labels and weights count.
	Path, Format        string
	Matrix              *shard.Matrix
	Records             []arrow.RecordBatch
	Text                shard.TextOptions
	AllowMissingColumns bool
	// Label is the label's column, by name or by position from 1. If empty, it is
	// that of training.
	Label string
}

// An Evaluation says how well a model predicts labelled data. Rows count by the
// model's weight column, if the data has it; class weights play no part. A metric
// is nil if the model does not have it, or the data leaves it undefined.
type Evaluation struct {
	// Rows counts those that were evaluated, and Weight is their total weight.
	Rows   int64   `json:"rows"`
	Weight float64 `json:"weight"`
	// These count the rows that were left out: for lack of a label, for the weight 0,
	// and for a missing weight or offset if the model was trained to drop such rows.
	Unlabelled int64 `json:"unlabelled_rows,omitempty"`
	Weightless int64 `json:"weightless_rows,omitempty"`
	Incomplete int64 `json:"incomplete_rows,omitempty"`

	// Accuracy is the share of the rows whose class is predicted.
	Accuracy *float64 `json:"accuracy,omitempty"`
	// AUC is the area under the ROC curve. For more than two classes it is the plain
	// mean over those in the data, each against the rest.
	AUC *float64 `json:"auc,omitempty"`
	// AUCError is the most that AUC is off by, where there were too many distinct scores to hold.
	AUCError float64 `json:"auc_error,omitempty"`
	// LogLoss is the mean of −log of the true class's probability.
	LogLoss *float64 `json:"log_loss,omitempty"`
	// Confusion[i][j] is the weight of the rows of Classes[i] that were predicted as Classes[j].
	Classes   []string    `json:"classes,omitempty"`
	Confusion [][]float64 `json:"confusion,omitempty"`
	// ROC holds points (false positive rate, true positive rate) for the positive class of
	// two, or for each of more against the rest. A class that has no AUC has none.
	ROC [][][2]float64 `json:"-"`

	// These are for regression. A model with a log link is judged by its means.
	RMSE *float64 `json:"rmse,omitempty"`
	MAE  *float64 `json:"mae,omitempty"`
	R2   *float64 `json:"r2,omitempty"`
	// Deviance is the mean deviance of a model with a log link.
	Deviance *float64 `json:"deviance,omitempty"`
	// Sample holds the label and the prediction of up to 2,000 random rows of a regression.
	Sample [][2]float64 `json:"-"`

	// Notices tell what was filled in, matched or left out.
	Notices []string `json:"notices,omitempty"`
}

// rankedScores is the number of distinct scores, over all classes, up to which
// the AUC is exact. They take 192 MiB.
const rankedScores = 4 << 20

// Evaluate compares the model's predictions with the data's labels. It reads the
// data once, in bounded memory.
func (m *Model) Evaluate(ctx context.Context, o EvaluateOptions) (*Evaluation, error) {
	s, err := m.newScan(ctx, PredictOptions{
		Path: o.Path, Matrix: o.Matrix, Records: o.Records, Format: o.Format, Text: o.Text, AllowMissingColumns: o.AllowMissingColumns,
	}, o.Label)
	if err != nil {
		return nil, err
	}
	e := &Evaluation{Classes: m.Classes}
	t, err := newTruth(m, s, e)
	if err != nil {
		return nil, err
	}
	s.before = t.read
	var sums judge = &regressionJudge{scan: s, loss: m.LossSpec().New(m.LossParameter()), hasMean: m.hasMean()}
	if len(m.Classes) > 0 {
		sums = newClassJudge(m)
	}
	e.Notices, err = s.run(ctx, func(shard *decoded, w *window) error {
		for i := w.start; i < w.end; i++ {
			if shard.skip[i] {
				continue
			}
			e.Rows, e.Weight = e.Rows+1, e.Weight+t.weights[i]
			if err := sums.add(w, i, t.labels[i], t.weights[i]); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if e.Rows == 0 {
		return nil, fault.Inputf("%s has no rows to evaluate: %s; check --label, or score the data with predict", s.path, t.leftOut())
	}
	e.Notices = append(e.Notices, t.report()...)
	sums.finish(e)
	for _, v := range []*float64{&e.Weight, e.LogLoss, e.RMSE, e.MAE, e.R2} {
		if v != nil && math.IsNaN(*v-*v) {
			return nil, fault.Inputf("%s: the metrics overflow; check the data for huge labels, weights or values", s.path)
		}
	}
	return e, nil
}

// A judge sums up the metrics of one kind of model.
type judge interface {
	// add takes a row of the window. The label of a class is its position.
	add(w *window, row int, label, weight float64) error
	finish(*Evaluation)
}

type regressionJudge struct {
	scan      *scan
	loss      objective.Loss
	hasMean   bool
	deviance  float64 // the weighted sum, which a label outside the loss's domain makes NaN
	residuals metric.Residuals
	sample    metric.Sample
}

func (j *regressionJudge) add(w *window, row int, label, weight float64) (err error) {
	predicted := w.row(row)[0]
	if j.hasMean {
		j.deviance += weight * objective.Deviance(j.loss, label, predicted)
		predicted, err = j.scan.mean(j.loss.Spec().Link, w, row)
	}
	j.residuals.Add(label, predicted, weight)
	j.sample.Add(label, predicted)
	return err
}

func (j *regressionJudge) finish(e *Evaluation) {
	e.RMSE, e.MAE, e.Sample = new(j.residuals.RMSE()), new(j.residuals.MAE()), j.sample.Rows
	if r2, ok := j.residuals.R2(); ok {
		e.R2 = &r2
	} else {
		e.Notices = append(e.Notices, "there is no R², as it needs labels that vary")
	}
	switch spec := j.loss.Spec(); {
	case !j.hasMean || !spec.Likelihood:
	case math.IsNaN(j.deviance) || math.IsInf(j.deviance, 0):
		e.Notices = append(e.Notices, fmt.Sprintf("there is no deviance, as it needs labels that are %s, and means that do not round to 0", spec.Labels))
	default:
		e.Deviance = new(j.deviance / e.Weight)
	}
}

type classJudge struct {
	model     *Model
	confusion [][]float64
	rankings  []*metric.Ranking // by output
	logs      []float64         // of one row's probabilities, if there are any
	logLoss   float64
}

func newClassJudge(m *Model) *classJudge {
	j := &classJudge{model: m}
	for range m.Classes {
		j.confusion = append(j.confusion, make([]float64, len(m.Classes)))
	}
	outputs := len(m.Outputs())
	for range outputs {
		j.rankings = append(j.rankings, metric.NewRanking(rankedScores/outputs))
	}
	if m.probabilistic() {
		j.logs = make([]float64, len(m.Classes))
	}
	return j
}

func (j *classJudge) add(w *window, row int, label, weight float64) error {
	scores, class := w.row(row), int(label)
	j.confusion[class][classOf(scores)] += weight
	if j.logs != nil {
		j.model.logProbabilities(j.logs, scores)
		j.logLoss -= weight * j.logs[class]
	}
	if len(scores) == 1 {
		j.rankings[0].Add(scores[0], class == 1, weight)
		return nil
	}
	// A multinomial score says nothing by itself, as all of a row's can shift together.
	if j.logs != nil {
		scores = j.logs
	}
	for k, z := range scores {
		j.rankings[k].Add(z, class == k, weight)
	}
	return nil
}

func (j *classJudge) finish(e *Evaluation) {
	var right, total float64
	for k, row := range j.confusion {
		right += row[k]
		for _, weight := range row {
			total += weight
		}
	}
	e.Confusion, e.Accuracy = j.confusion, new(right/total)
	if j.logs != nil {
		e.LogLoss = new(j.logLoss / total)
	}
	var areas, bounds, ranked float64
	var absent []string
	for k, ranking := range j.rankings {
		e.ROC = append(e.ROC, ranking.ROC(0.005))
		if area, bound, ok := ranking.AUC(); ok {
			areas, bounds, ranked = areas+area, bounds+bound, ranked+1
		} else {
			absent = append(absent, e.Classes[k])
		}
	}
	if ranked == 0 {
		e.Notices = append(e.Notices, "there is no AUC, as all rows are of one class")
		return
	}
	e.AUC, e.AUCError = new(areas/ranked), bounds/ranked
	if len(absent) > 0 {
		e.Notices = append(e.Notices, "the AUC leaves out the classes that have no rows: "+words.Names(absent))
	}
	if e.AUCError > 0 {
		e.Notices = append(e.Notices, fmt.Sprintf("there are too many distinct scores for an exact AUC; it is off by at most %.1e", e.AUCError))
	}
}
