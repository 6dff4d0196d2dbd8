package route

import (
	"context"
	"errors"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/core/resume"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/solve/plan"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// solveByGram makes one pass, and then solves every record without another. It leaves
// open the records from the first whose fit is too close for the Gram matrix.
func (r *router) solveByGram(ctx context.Context) error {
	problem.Enter(r.records, plan.Gram)
	gram, err := r.Gram(ctx, r.empty.Point)
	if err != nil {
		return err
	}
	weakest := r.At(r.records[len(r.records)-1].Lambda)
	err = r.solveInTurn(resume.Record(ctx, nil), 0, r.On(guardedGram{gram, weakest}), r.records)
	if errors.Is(err, errCancellation) {
		return nil
	}
	return err
}

// errCancellation means that a fit is too close for the Gram matrix to judge it.
var errCancellation = errors.New("the loss is lost in the rounding of the Gram matrix")

// A guardedGram fails at a model whose objective cannot be trusted, before a record
// sees it. It judges by the problem at the path's smallest λ, whose objective is least.
type guardedGram struct {
	gram    *problem.Gram
	weakest *problem.Problem
}

// Run implements task.Executor.
func (g guardedGram) Run(ctx context.Context, request task.Request) (task.Partial, error) {
	result, err := g.gram.Run(ctx, request)
	if derive, ok := request.(*pass.Derive); ok && err == nil {
		x := derive.Points[derive.At.Point]
		if !g.gram.Trusts(g.weakest.Objective(x, result.(*pass.Derivatives).Loss), x) {
			return nil, errCancellation
		}
	}
	return result, err
}
