package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/pkg/model"
)

//go:embed peers/cvglmnet.R
var cvGlmnetScript string

// cvGlmnet cross-validates over our whole default grid, on the file that we read. Neither
// its time nor its limit counts the reading. Its one objective is at our chosen strength.
var cvGlmnet = &peer{solve: func(ctx context.Context, o options, data files, m model.Model) (*peerResult, error) {
	family := map[string]string{"squared": "gaussian", "logistic": "binomial", "poisson": "poisson"}[m.Loss]
	if len(m.Classes) > 2 {
		family = "multinomial"
	}
	args := slices.Concat([]string{
		"-", data.path, m.Input.Format, family, strconv.Itoa(folds), strconv.Itoa(gridSize(m)), exact(m.LambdaMax), exact(m.Lambda), m.Input.Label,
	}, m.Input.LeftOut)
	if m.Input.Reading != nil {
		args = append(args, m.Input.Reading.Drop...)
	}
	return medianRun(o.peerRuns, func() (*peerResult, error) { return runCVGlmnet(ctx, o, args) })
}}

func runCVGlmnet(ctx context.Context, o options, args []string) (*peerResult, error) {
	ctx, limit := newStopwatch(ctx, o.peerLimit)
	defer limit.release()
	cmd := exec.CommandContext(ctx, "Rscript", args...)
	progress := &cue{text: "the data is in memory", then: limit.start}
	cmd.Stdin, cmd.Stderr = strings.NewReader(cvGlmnetScript), progress
	gauge := newGauge()
	text, err := cmd.Output()
	if err != nil {
		return limit.unfinished("cv.glmnet", peerFailed("r-cran-glmnet", failure(cmd, err, progress.heard)))
	}
	r := &peerResult{peak: gauge.read(cmd.ProcessState)}
	if err := json.Unmarshal(text, r); err != nil {
		return nil, fmt.Errorf("the peer printed %q: %w", text, err)
	}
	return r, nil
}
