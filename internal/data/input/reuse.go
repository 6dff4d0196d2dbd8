package input

import (
	"strings"

	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/source"
)

var (
	_, _ task.Reusable   = &rawDataset{}, &encodedDataset{}
	_    task.Recallable = &summaryRequest{}
	_    task.Shaped     = &encodedDataset{}
)

// Identity implements task.Reusable. The ID is random, and changes no shard.
func (d *rawDataset) Identity() any {
	same := *d
	same.ID = ""
	return same
}

// Stamp implements task.Reusable.
func (d *rawDataset) Stamp(number int) string {
	var stamps []string
	for _, piece := range d.Plan.Shards[number] {
		stamp := source.Stamp(d.Plan.Files[piece.File].File)
		if stamp == "" {
			return ""
		}
		stamps = append(stamps, stamp)
	}
	return strings.Join(stamps, ",")
}

// Identity implements task.Reusable.
func (d *encodedDataset) Identity() any {
	same := *d
	same.Raw.ID = ""
	return same
}

// Stamp implements task.Reusable.
func (d *encodedDataset) Stamp(number int) string { return d.Raw.Stamp(number) }

// Shape implements task.Shaped. It counts the features that the encoding names,
// so a dataset cannot claim more of them than it took bytes to send.
func (d *encodedDataset) Shape() task.Shape {
	features := len(d.Encoding.Indices)
	for k := range d.Encoding.Columns {
		features += d.Encoding.Columns[k].Width()
	}
	return task.Shape{Features: features, Classes: len(d.Encoding.Classes)}
}

// Identity implements task.Recallable.
func (r *summaryRequest) Identity() any {
	same := *r
	same.ID = ""
	return same
}
