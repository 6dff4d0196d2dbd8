package colgen

import (
	"context"

	"github.com/fewpass/fewpass/internal/solve/colgen"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// Columns generates features until the records are certified.
//
// Deprecated: no other module can make its arguments. Use [Problem.Solve].
func Columns(ctx context.Context, p *problem.Problem, features []int32, empty *problem.Empty, records []*problem.Record, o problem.Options) error {
	return colgen.Columns(ctx, p, features, empty, records, o)
}

// Rows generates the rows and columns of a linear program until the record is certified.
//
// Deprecated: no other module can make its arguments. Use [Problem.Solve].
func Rows(ctx context.Context, held *problem.Held, record *problem.Record, start problem.Estimate) error {
	return colgen.Rows(ctx, held, record, start)
}
