package columnar

import (
	"fmt"
	"math/big"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"
	"github.com/google/uuid"

	"github.com/fewpass/fewpass/internal/data/table"
)

// Dates, times and UUIDs make no features, but they identify rows. A column of
// text gets them in ISO 8601 and RFC 9562, spelled the same from either format.
const (
	dateLayout      = time.DateOnly
	timeLayout      = "15:04:05.999999999"
	localLayout     = dateLayout + "T" + timeLayout
	universalLayout = localLayout + "Z"
)

// addTime adds the instant that lies some units after the start of 1970.
func addTime(c *table.Column, count int64, unit time.Duration, layout string) error {
	var t time.Time
	if unit >= time.Second {
		t = time.Unix(count*int64(unit/time.Second), 0)
	} else {
		perSecond := int64(time.Second / unit)
		t = time.Unix(count/perSecond, count%perSecond*int64(unit))
	}
	var buf [64]byte
	return c.AddText(t.UTC().AppendFormat(buf[:0], layout))
}

func timestampLayout(universal bool) string {
	if universal {
		return universalLayout
	}
	return localLayout
}

func addUUID(c *table.Column, value []byte) error {
	id, err := uuid.FromBytes(value)
	if err != nil {
		return err
	}
	return c.AddText([]byte(id.String()))
}

// addLongDecimal adds digits × 10^−scale to a column of text, without rounding.
func addLongDecimal(c *table.Column, digits *big.Int, scale int32) error {
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	value := new(big.Rat).SetFrac(digits, power)
	places, _ := value.FloatPrec()
	return c.AddText([]byte(value.FloatString(places)))
}

var parquetUnits = map[schema.TimeUnitType]time.Duration{
	schema.TimeUnitMillis: time.Millisecond, schema.TimeUnitMicros: time.Microsecond, schema.TimeUnitNanos: time.Nanosecond,
}

// decodeSpelled decodes a Parquet column of dates, times or UUIDs.
func (d *chunkDecoder) decodeSpelled(reader file.ColumnChunkReader, leaf *schema.Column) error {
	c, unit, layout := d.column, 24*time.Hour, dateLayout
	switch t := leaf.LogicalType().(type) {
	case schema.TimeLogicalType:
		unit, layout = parquetUnits[t.TimeUnit()], timeLayout
	case schema.TimestampLogicalType:
		unit, layout = parquetUnits[t.TimeUnit()], timestampLayout(t.IsAdjustedToUTC())
	}
	switch reader := reader.(type) {
	case *file.Int32ColumnChunkReader:
		return decode(d, reader, d.ints[:], func(v int32) error { return addTime(c, int64(v), unit, layout) })
	case *file.Int64ColumnChunkReader:
		return decode(d, reader, d.longs[:], func(v int64) error { return addTime(c, v, unit, layout) })
	case *file.Int96ColumnChunkReader:
		return decode(d, reader, make([]parquet.Int96, batchRows), func(v parquet.Int96) error {
			return c.AddText(v.ToTime().UTC().AppendFormat(nil, localLayout))
		})
	case *file.FixedLenByteArrayColumnChunkReader:
		if _, ok := leaf.LogicalType().(schema.UUIDLogicalType); ok {
			return decode(d, reader, d.fixed[:], func(v parquet.FixedLenByteArray) error { return addUUID(c, v) })
		}
	}
	return valueError(d.r.Path, d.rows.Start, c, fmt.Errorf("values of type %s cannot be read; convert them to text", leaf.LogicalType()))
}

func timeAdder[T ~int32 | ~int64](c *table.Column, values []T, t arrow.DataType) func(int) error {
	unit, layout := 24*time.Hour, dateLayout
	switch t := t.(type) {
	case *arrow.Date64Type:
		unit = time.Millisecond
	case *arrow.TimestampType:
		unit, layout = t.Unit.Multiplier(), timestampLayout(t.TimeZone != "")
	case arrow.TemporalWithUnit:
		unit, layout = t.TimeUnit().Multiplier(), timeLayout
	}
	return func(i int) error { return addTime(c, int64(values[i]), unit, layout) }
}
