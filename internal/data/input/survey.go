package input

import (
	"cmp"
	"context"
	"slices"
	"unicode/utf8"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/core/task"
	"github.com/fewpass/fewpass/internal/data/source"
	"github.com/fewpass/fewpass/internal/data/table"
	"github.com/fewpass/fewpass/internal/data/text"
)

// A Survey asks for the plan of a data set.
type Survey struct {
	Path       string // absolute
	Format     string // empty to detect it
	Text       TextOptions
	ShardBytes int64 // 0 to go by the data's size
	// Names are column names that the caller expects. They settle whether the
	// first row of a text file is a header.
	Names []string
	// Sparse has text of one word a line taken for LIBSVM labels, not for a table.
	Sparse bool
	// Scan has delimited text read from the start to find where rows end.
	// Without it any line end is taken for one, which a quoted field can belie.
	Scan bool
}

// parse checks the options, and returns what they say of text files.
func (s *Survey) parse() (text.Options, error) {
	if !slices.Contains([]string{"", Parquet, Arrow, LIBSVM, CSV}, s.Format) {
		return text.Options{}, fault.Inputf("unknown format %q; --format takes parquet, arrow, libsvm or csv", s.Format)
	}
	return parseText(s.Text)
}

// Check returns the error with which Load would refuse the options before it reads anything.
func (o *Options) Check() error {
	_, err := (&Survey{Format: o.Format, Text: o.Text}).parse()
	return cmp.Or(o.checkSource(), o.check(), err)
}

// Plan lists the files, reads their headers and cuts them into shards.
func (s *Survey) Plan(ctx context.Context, host *task.Host) (*Plan, error) {
	known, err := s.parse()
	if err != nil {
		return nil, err
	}
	known.Names = s.Names
	plan := &Plan{Path: s.Path, Format: s.Format}
	files, err := s.list(ctx, host, plan)
	if err != nil {
		return nil, err
	}
	layouts := make([]*table.Layout, len(files))
	for i, file := range files {
		err := source.With(ctx, host, file, func(r *source.Reader) (err error) {
			if layouts[i], err = s.layout(r, plan, &known); err != nil {
				return err
			}
			return plan.addFile(file, layouts[i])
		})
		if err != nil {
			return nil, err
		}
		layouts[i].Fields = nil // one copy is enough, with many wide files
	}
	for i := range plan.Files {
		// All shards use one decision, and the file that settles it need not be the first.
		d := &layouts[i].Dialect
		d.Decimal, d.Quoting = known.Dialect.Decimal, cmp.Or(known.Dialect.Quoting, d.Quoting)
		plan.Files[i].Dialect = *d
	}
	if err := s.cut(ctx, host, plan, layouts); err != nil {
		return nil, err
	}
	return plan, plan.addPartitions()
}

// addFile adds a file, whose columns must be those of the first, in any order.
func (p *Plan) addFile(file source.File, layout *table.Layout) error {
	added := File{File: file, Dialect: layout.Dialect, StartLine: layout.StartLine}
	if len(p.Notices) < words.Listed { // many files saved the same way would each have the same
		p.Notices = append(p.Notices, layout.Notices...)
	}
	if len(p.Files) == 0 {
		p.Fields, p.Files = layout.Fields, []File{added}
		_, err := positions(file.Path, p.Fields)
		return err
	}
	if !slices.EqualFunc(p.Fields, layout.Fields, func(a, b table.Field) bool { return a.Name == b.Name }) {
		var err error
		if added.Order, err = p.match(file.Path, layout.Fields); err != nil {
			return err
		}
	}
	for position, field := range layout.Fields {
		if len(added.Order) > 0 {
			position = added.Order[position]
		}
		known := &p.Fields[position]
		switch {
		case known.Kind == field.Kind, field.Kind == table.Guess:
		case known.Kind == table.Guess:
			*known = field
		case known.Kind != table.Other:
			known.Kind, known.Type = table.Other, "different types in "+p.Files[0].Path+" and "+file.Path
		}
	}
	p.Files = append(p.Files, added)
	return nil
}

// match returns the plan's field for each of a file's fields.
func (p *Plan) match(path string, fields []table.Field) ([]int, error) {
	own, err := positions(path, fields)
	if err != nil {
		return nil, err
	}
	order := make([]int, len(fields))
	for k, field := range p.Fields {
		position, ok := own[field.Name]
		if !ok {
			return nil, fault.Inputf("%s lacks the column %s that %s has; all files need the same columns",
				path, words.Quote(field.Name), p.Files[0].Path)
		}
		order[position] = k
	}
	if len(fields) != len(p.Fields) {
		return nil, fault.Inputf("%s has %d columns, but %s has %d; all files need the same columns",
			path, len(fields), p.Files[0].Path, len(p.Fields))
	}
	return order, nil
}

// positions indexes fields by name, and refuses names that could not stand in a model.
func positions(path string, fields []table.Field) (map[string]int, error) {
	index := make(map[string]int, len(fields))
	for k, field := range fields {
		if !utf8.ValidString(field.Name) {
			return nil, fault.Inputf("%s: the column name %s is not UTF-8 text; save the file as UTF-8, or name its encoding with --encoding", path, words.Quote(field.Name))
		}
		if other, ok := index[field.Name]; ok {
			return nil, fault.Inputf("%s: columns %d and %d are both named %s; rename one", path, other+1, k+1, words.Quote(field.Name))
		}
		index[field.Name] = k
	}
	return index, nil
}
