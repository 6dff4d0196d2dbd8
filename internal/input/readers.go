package input

import (
	"github.com/fewpass/fewpass/internal/fault"
	"github.com/fewpass/fewpass/internal/source"
	"github.com/fewpass/fewpass/internal/table"
	"github.com/fewpass/fewpass/internal/text"
)

func (s *Survey) layout(r *source.Reader, plan *Plan) (*table.Layout, error) {
	if plan.Format != LIBSVM {
		return nil, fault.Inputf("%s is %s; convert it to LIBSVM", r.Path, plan.Format)
	}
	sample, err := text.ReadSample(r)
	return text.SurveyLIBSVM(sample), err
}

func (s *Survey) cutText(r *source.Reader, _ string, layout *table.Layout, size int64) ([]table.Span, error) {
	return text.CutLines(r, layout.Start, size)
}

func readPiece(r *source.Reader, _ string, _ table.Dialect, span table.Span, b *table.Builder, columns []*table.Column) error {
	return text.ReadLIBSVM(r, span, b, columns[0])
}
