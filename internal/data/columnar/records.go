package columnar

import (
	"sync"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/data/table"
)

// Records are record batches in memory. They are read, and cut into shards, as a file of them is.
type Records struct {
	Layout  table.Layout
	name    string
	batches []arrow.RecordBatch
}

// priming lets several jobs share batches, whose arrays write to themselves on first use.
var priming sync.Mutex

// NewRecords describes one batch or more. The name stands for them in messages.
func NewRecords(name string, batches []arrow.RecordBatch) (r *Records, err error) {
	priming.Lock()
	defer priming.Unlock()
	r = &Records{name: name, batches: batches}
	var entries int64
	for k, batch := range batches {
		switch {
		case batch == nil:
			return nil, fault.Inputf("%s: batch %d is nil; leave it out", name, k+1)
		case len(batch.Columns()) != batch.Schema().NumFields():
			return nil, fault.Inputf("%s: batch %d was released; retain each batch that a reader returns", name, k+1)
		case !batch.Schema().Equal(batches[0].Schema()):
			return nil, fault.Inputf("%s: batch %d has another schema than the first; give all batches the same columns and types", name, k+1)
		}
		r.Layout.Groups = append(r.Layout.Groups, table.Group{Rows: batch.NumRows()})
		for _, column := range batch.Columns() {
			entries += countEntries(column, 0, batch.NumRows())
		}
	}
	r.Layout.Fields, _, err = arrowFields(name, batches[0].Schema())
	r.Layout.RowBytes = rowBytes(r.Layout.Groups, len(r.Layout.Fields), entries)
	return r, err
}

// countEntries returns the values that a file would hold for some rows of an array, nested
// ones too. It also asks for what arrays work out on first use, so that shards then only read.
func countEntries(values arrow.Array, start, end int64) int64 {
	n := end - start
	values.NullN()
	if n == 0 {
		return 0
	}
	switch a := values.(type) {
	case array.ExtensionArray:
		return countEntries(a.Storage(), start, end)
	case array.ListLike:
		first, _ := a.ValueOffsets(int(start))
		_, last := a.ValueOffsets(int(end - 1))
		n += countEntries(a.ListValues(), min(first, last), last)
	case *array.Struct:
		for k := range a.NumField() {
			n += countEntries(a.Field(k), start, end)
		}
	case *array.RunEndEncoded:
		n += 2 * countEntries(a.Values(), 0, int64(a.GetPhysicalLength()))
	case *array.Dictionary:
		countEntries(a.Dictionary(), 0, 0)
	}
	return n
}

// Read is as [ReadArrow].
func (r *Records) Read(span table.Span, b *table.Builder, columns []*table.Column) error {
	batch := func(number int) (arrow.RecordBatch, error) { return r.batches[number], nil }
	return guard(r.name, "Arrow", func() error {
		return readBatches(r.name, r.Layout.Groups, r.batches[0].Schema(), batch, span, b, columns)
	})
}
