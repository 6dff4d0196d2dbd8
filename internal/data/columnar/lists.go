package columnar

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"sort"
	"sync"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/table"
)

// listDepth returns the definition level from which an entry of a leaf is an
// element of its list, though perhaps a null one. Below it the list is null or
// empty. A leaf that is not repeated has one element in every row.
func listDepth(leaf *schema.Column) int16 {
	depth := leaf.MaxDefinitionLevel()
	for node := leaf.SchemaNode(); node != nil && leaf.MaxRepetitionLevel() > 0; node = node.Parent() {
		switch node.RepetitionType() {
		case parquet.Repetitions.Repeated:
			return depth
		case parquet.Repetitions.Optional:
			depth--
		}
	}
	return 0
}

// readNested adds some rows of a nested field in one row group.
func (d *chunkDecoder) readNested(f *footer, group int, s storage, b *table.Builder, c *table.Column) error {
	defer func() { d.list = nil }()
	for k, leaf := range s.columns {
		d.list = &d.parts[k]
		d.list.reset(c.Name, s.shape.holdsIndices(k))
		d.column = &d.list.numbers
		pages, err := d.findEntries(f, group, leaf)
		if err == nil {
			d.list.grow(min(d.entries, (f.chunks[group][leaf].entries/f.groups[group].Rows+1)*(d.rows.End-d.rows.Start)))
			err = d.decodePages(pages, f.chunks[group][leaf].codec, f.leaves[leaf], math.MaxInt64)
		}
		if err != nil {
			return err
		}
		if int64(len(d.list.starts)) != d.rows.End-d.rows.Start {
			return fmt.Errorf("column %s does not match row group %d", words.Quote(c.Name), group+1)
		}
	}
	if row, err := d.parts.assemble(s.shape, b, c); err != nil {
		return valueError(d.r.Path, d.rows.Start+int64(row), c, err)
	}
	return nil
}

// decodeList is [decode] for a leaf of a nested field. An entry with the
// repetition level 0 starts a row, and a row may go on in the next page.
func decodeList[T any](d *chunkDecoder, reader batchReader[T], values []T, add func(T) error) error {
	leaf := reader.Descriptor()
	depth, full, repeated := listDepth(leaf), leaf.MaxDefinitionLevel(), leaf.MaxRepetitionLevel() > 0
	for row := d.row - 1; d.entries > 0; {
		n, present, err := reader.ReadBatchInPage(min(d.entries, batchRows), values, d.defined[:], d.repeats[:])
		if err != nil || n == 0 {
			return fmt.Errorf("column %s, row %d: %w", words.Quote(d.column.Name), row+1, cmp.Or(err, reader.Err(), errPagesEnd))
		}
		d.entries -= n
		rest := values[:present]
		for i := range n {
			if !repeated || d.repeats[i] == 0 {
				row++
				if row >= d.rows.End {
					return nil
				} else if row >= d.rows.Start {
					d.list.startRow()
				}
			}
			switch wanted := row >= d.rows.Start; {
			case full == 0 || d.defined[i] == full:
				if wanted {
					err = add(rest[0])
				}
				rest = rest[1:]
			case wanted && d.defined[i] >= depth:
				err = d.list.addNull()
			}
			if err != nil {
				return valueError(d.r.Path, row, d.column, err)
			}
		}
	}
	return nil
}

// A pageMap tells which pages of a chunk of lists have which rows. Their headers
// count entries, not rows, so the map takes a reading of the whole chunk. It is
// made once, or each shard of a large row group would read half of the group.
type pageMap struct {
	mu         sync.Mutex
	dictionary table.Span
	// pages has the data pages, and then one of no size that marks their end.
	pages []mappedPage
}

// A mappedPage has its offset, and the numbers of entries and of starts of rows before it.
type mappedPage struct{ start, entries, rows int64 }

// findEntries returns the pages of a leaf that hold the wanted rows, and sets
// the decoder's row and its count of entries to theirs.
func (d *chunkDecoder) findEntries(f *footer, group, leaf int) ([]byte, error) {
	c, groupRows := f.chunks[group][leaf], f.groups[group].Rows
	rows := table.Span{Start: d.rows.Start - d.base, End: d.rows.End - d.base}
	if f.leaves[leaf].MaxRepetitionLevel() == 0 || c.readWhole(groupRows, rows) {
		pages, first, err := d.finder.find(c, groupRows, rows)
		d.row, d.entries = d.base+first, c.entries
		if f.leaves[leaf].MaxRepetitionLevel() == 0 {
			d.entries = rows.End - first
		}
		return pages, err
	}
	entry, _ := f.pageMaps.LoadOrStore([2]int{group, leaf}, &pageMap{})
	m := entry.(*pageMap)
	if err := m.complete(d, c, groupRows); err != nil {
		return nil, err
	}
	// The page with the start of the next row may hold the end of the last one.
	pageOf := func(row int64) int {
		return sort.Search(len(m.pages)-2, func(k int) bool { return m.pages[k+1].rows > row })
	}
	first, end := m.pages[pageOf(rows.Start)], m.pages[pageOf(rows.End)+1]
	d.row, d.entries = d.base+first.rows, end.entries-first.entries
	return d.finder.fetch(m.dictionary, table.Span{Start: first.start, End: end.start})
}

func (m *pageMap) complete(d *chunkDecoder, c chunk, groupRows int64) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.pages != nil {
		return nil
	}
	var pages []mappedPage
	next := mappedPage{start: c.start}
	for next.entries < c.entries {
		h, err := readPageHeader(d.r, next.start, c.end)
		if err != nil {
			return err
		}
		span := table.Span{Start: next.start, End: next.start + h.bytes}
		if h.dictionary {
			m.dictionary = span
		} else if h.values > 0 {
			rows, err := d.countRows(span, c)
			if err != nil {
				return err
			}
			pages = append(pages, next)
			next.entries, next.rows = next.entries+h.values, next.rows+rows
		}
		next.start = span.End
	}
	if next.rows != groupRows {
		return fmt.Errorf("column %s has %d rows in a row group of %d", words.Quote(d.column.Name), next.rows, groupRows)
	}
	m.pages = append(pages, next)
	return nil
}

// countRows returns how many rows start in a data page.
func (d *chunkDecoder) countRows(span table.Span, c chunk) (rows int64, err error) {
	if d.stream.rest, err = d.finder.fetch(table.Span{}, span); err != nil {
		return 0, err
	}
	d.pager.Reset(&d.stream, math.MaxInt64, c.codec, nil)
	if d.pager.Err() != nil || !d.pager.Next() {
		return 0, cmp.Or(d.pager.Err(), errPagesEnd)
	}
	switch page := d.pager.Page().(type) {
	case *file.DataPageV2:
		return int64(page.NumRows()), nil
	case *file.DataPageV1:
		if page.RepetitionLevelEncoding() == parquet.Encodings.RLE {
			data := page.Data()
			return countZeros(data[4:][:binary.LittleEndian.Uint32(data)], int64(page.NumValues()))
		}
		return 0, fmt.Errorf("its lists use the obsolete encoding %s", page.RepetitionLevelEncoding())
	}
	return 0, errPageHeader
}

// countZeros counts the zeros among n levels of one bit, in Parquet's mix of runs
// and packed bits. The library's decoder for them is internal.
func countZeros(data []byte, n int64) (zeros int64, err error) {
	for n > 0 {
		header, size := binary.Uvarint(data)
		if size <= 0 || header > math.MaxUint32 {
			return 0, errors.New("its repetition levels are invalid")
		}
		count := int64(header >> 1)
		data = data[size:]
		if header&1 == 0 {
			if data[0] == 0 {
				zeros += min(count, n)
			}
			data, n = data[1:], n-count
			continue
		}
		for ; count > 0 && n > 0; count-- {
			zeros += int64(bits.OnesCount8(^data[0] << (8 - min(n, 8))))
			data, n = data[1:], n-8
		}
	}
	return zeros, nil
}
