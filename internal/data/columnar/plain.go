package columnar

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"github.com/fewpass/fewpass/internal/data/table"
)

// readPlain adds the leading pages that are only an array of floats, and returns
// the others for the library to read or refuse. Setting up the library's reader
// costs more than the values of a wide file's chunk, and it copies a page three times.
func (d *chunkDecoder) readPlain(pages []byte, codec compress.Compression, leaf *schema.Column) (rest []byte, err error) {
	width := int64(8)
	if leaf.PhysicalType() == parquet.Types.Float {
		width = 4
	} else if leaf.PhysicalType() != parquet.Types.Double {
		return pages, nil
	}
	for d.row < d.rows.End && d.column.Kind != table.Text {
		h, err := d.headers.parse(pages)
		if err != nil || !h.plain || h.bytes > int64(len(pages)) {
			break
		}
		data, ok := d.plainValues(pages[h.body:h.bytes], h, codec, leaf.MaxDefinitionLevel() > 0)
		if !ok || int64(len(data)) != h.values*width {
			break
		}
		first, end := max(d.rows.Start-d.row, 0), min(d.rows.End-d.row, h.values)
		if first < end {
			if i := appendFloats(d.column, data[first*width:end*width], int(width)); i >= 0 {
				return nil, valueError(d.r.Path, d.row+first+int64(i), d.column, table.ErrInfinite)
			}
		}
		d.row, pages = d.row+h.values, pages[h.bytes:]
	}
	return pages, nil
}

// plainValues returns the bytes of a page's values, if none of them is null.
func (d *chunkDecoder) plainValues(body []byte, h pageHeader, codec compress.Compression, nullable bool) ([]byte, bool) {
	if codec != compress.Codecs.Uncompressed {
		decoder, err := compress.GetCodec(codec)
		if err != nil || h.unpacked > 1<<pooledBits {
			return nil, false
		}
		d.page = slices.Grow(d.page[:0], int(h.unpacked))[:h.unpacked]
		if body, err = compress.Decode(decoder, d.page, body); err != nil {
			return nil, false
		}
	}
	if !nullable || int64(len(body)) != h.unpacked {
		return body, int64(len(body)) == h.unpacked
	}
	// The definition levels have their length in front, and must be one run of ones.
	var run [binary.MaxVarintLen64 + 1]byte
	levels := append(binary.AppendUvarint(run[:0], uint64(h.values)<<1), 1)
	end := 4 + len(levels)
	if !h.runLevels || len(body) < end || binary.LittleEndian.Uint32(body) != uint32(len(levels)) || !slices.Equal(body[4:end], levels) {
		return nil, false
	}
	return body[end:], true
}

// appendFloats adds little-endian floats of 4 or 8 bytes. It returns the position
// of the first that is infinite, or −1.
func appendFloats(c *table.Column, data []byte, width int) int {
	start, n := len(c.Numbers), len(data)/width
	c.Numbers = slices.Grow(c.Numbers, n)[:start+n]
	out := c.Numbers[start:]
	if width == 8 {
		for i := range out {
			bits := binary.LittleEndian.Uint64(data[8*i : 8*i+8])
			out[i] = math.Float64frombits(bits)
			if bits<<1 == 0x7ff<<53 {
				return i
			}
		}
		return -1
	}
	for i := range out {
		bits := binary.LittleEndian.Uint32(data[4*i : 4*i+4])
		out[i] = float64(math.Float32frombits(bits))
		if bits<<1 == 0xff<<24 {
			return i
		}
	}
	return -1
}
