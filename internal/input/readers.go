package input

import (
	"github.com/fewpass/fewpass/internal/columnar"
	"github.com/fewpass/fewpass/internal/source"
	"github.com/fewpass/fewpass/internal/table"
	"github.com/fewpass/fewpass/internal/text"
)

// layout describes the plan's next file. All text files share the first one's dialect.
func (s *Survey) layout(r *source.Reader, plan *Plan) (*table.Layout, error) {
	switch plan.Format {
	case Parquet:
		return columnar.SurveyParquet(r)
	case Arrow:
		return columnar.SurveyArrow(r)
	}
	sample, err := text.ReadSample(r)
	switch {
	case err != nil:
		return nil, err
	case plan.Format == LIBSVM:
		return text.SurveyLIBSVM(sample), nil
	case len(plan.Files) > 0:
		return text.SurveyCSV(r, sample, s.Names, &plan.Files[0].Dialect)
	}
	return text.SurveyCSV(r, sample, s.Names, nil)
}

func (s *Survey) cutText(r *source.Reader, format string, layout *table.Layout, size int64) ([]table.Span, error) {
	if format == CSV && s.Scan {
		return text.CutRows(r, layout.Dialect, layout.Start, size)
	}
	return text.CutLines(r, layout.Start, size)
}

func readPiece(r *source.Reader, format string, dialect table.Dialect, span table.Span, b *table.Builder, columns []*table.Column) error {
	switch format {
	case Parquet:
		return columnar.ReadParquet(r, span, b, columns)
	case Arrow:
		return columnar.ReadArrow(r, span, b, columns)
	case LIBSVM:
		return text.ReadLIBSVM(r, span, b, columns[0])
	}
	return text.ReadCSV(r, dialect, span, b, columns)
}
