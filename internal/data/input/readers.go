package input

import (
	"context"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/columnar"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
	"github.com/fewpass/fewpass/internal/data/text"
)

// layout describes the plan's next file. What one text file shows of the dialect
// is added to what is known, and so holds for the files that follow.
func (s *Survey) layout(r *source.Reader, plan *Plan, known *text.Options) (*table.Layout, error) {
	switch plan.Format {
	case Parquet:
		return columnar.SurveyParquet(r)
	case Arrow:
		return columnar.SurveyArrow(r)
	}
	sample, err := text.ReadSample(r, s.Text.StartLine)
	if err != nil {
		return nil, err
	}
	if plan.Format == LIBSVM {
		return text.SurveyLIBSVM(r, sample), nil
	}
	layout, err := text.SurveyCSV(r, sample, *known)
	if err != nil {
		return nil, err
	}
	quoting := known.Dialect.Quoting
	known.Dialect, known.HeaderKnown = layout.Dialect, true
	if layout.Dialect.Quoting == table.DoubleQuotes {
		known.Dialect.Quoting = quoting // the standard is only assumed, until a file has a quote within quotes
	}
	for k := range layout.Fields {
		if len(plan.Files) > 0 {
			layout.Fields[k].Kind = table.Guess // one file's hint is enough
		}
	}
	return layout, nil
}

func (s *Survey) cutText(r *source.Reader, format string, layout *table.Layout, size int64) ([]table.Span, error) {
	if format == CSV && s.Scan {
		return text.CutRows(r, layout.Dialect, layout.Start, layout.End, size)
	}
	return text.CutLines(r, layout.Start, layout.End, size)
}

func (p *Plan) readPiece(ctx context.Context, host *task.Host, piece Piece, b *table.Builder, columns []*table.Column) error {
	if p.resident != nil {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return p.resident.read(piece.Span, b, columns)
	}
	file := &p.Files[piece.File]
	return source.With(ctx, host, file.File, func(r *source.Reader) error {
		switch p.Format {
		case Parquet:
			return columnar.ReadParquet(r, piece.Span, b, columns)
		case Arrow:
			return columnar.ReadArrow(r, piece.Span, b, columns)
		case LIBSVM:
			return text.ReadLIBSVM(r, piece.Span, b, columns[0])
		}
		return text.ReadCSV(r, file.Dialect, piece.Span, b, columns)
	})
}
