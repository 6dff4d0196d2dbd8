package export

import (
	"encoding/binary"
	"math"
	"strconv"

	"google.golang.org/protobuf/encoding/protowire"
)

// A message is encoded protobuf. The field numbers in this file are those of onnx.proto.
type message []byte

func (m message) integer(field protowire.Number, v int64) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), uint64(v))
}

func (m message) bytes(field protowire.Number, v []byte) message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), v)
}

func (m message) text(field protowire.Number, values ...string) message {
	for _, v := range values {
		m = m.bytes(field, []byte(v))
	}
	return m
}

// The types of a tensor's elements.
const (
	typeInt64  = 7
	typeString = 8
	typeDouble = 11
)

// The axes whose length the caller chooses.
const (
	anyRows = -1 - iota
	anyWidth
)

const mlDomain = "ai.onnx.ml"

// A graph is an ONNX GraphProto in the making. Its methods return the names of values.
type graph struct {
	body   message
	taken  map[string]bool // the names of values
	usesML bool
}

func (g *graph) fresh(stem string) string {
	return freeName("fewpass/"+stem+strconv.Itoa(len(g.taken)), g.taken)
}

func (g *graph) input(name string, elements int64, shape ...int64) string {
	name = freeName(name, g.taken)
	g.body = g.body.bytes(11, valueInfo(name, elements, shape))
	return name
}

// output names a value. The name must have been reserved.
func (g *graph) output(name, value string, elements int64, shape ...int64) {
	g.body = g.body.bytes(1, message{}.text(1, value).text(2, name).text(4, "Identity")).bytes(12, valueInfo(name, elements, shape))
}

func valueInfo(name string, elements int64, shape []int64) message {
	var axes message
	for _, length := range shape {
		switch length {
		case anyRows:
			axes = axes.bytes(1, message{}.text(2, "rows"))
		case anyWidth:
			axes = axes.bytes(1, message{}.text(2, "width"))
		default:
			axes = axes.bytes(1, message{}.integer(1, length))
		}
	}
	return message{}.text(1, name).bytes(2, message{}.bytes(1, message{}.integer(1, elements).bytes(2, axes)))
}

// op adds a node without attributes.
func (g *graph) op(operator string, inputs ...string) string {
	return g.opWith(operator, nil, inputs...)
}

// opWith adds a node with the given fields.
func (g *graph) opWith(operator string, fields message, inputs ...string) string {
	name := g.fresh(operator)
	g.body = g.body.bytes(1, append(message{}.text(1, inputs...).text(2, name).text(4, operator), fields...))
	return name
}

// with adds an integer attribute to a node's fields.
func (m message) with(name string, v int64) message {
	return m.bytes(5, message{}.text(1, name).integer(3, v).integer(20, 2))
}

func axis(k int64) message { return message{}.with("axis", k) }

// encode maps each text to the code beside its key, and any other to 0.
func (g *graph) encode(text string, keys []string, codes []int64) string {
	g.usesML = true
	values := message{}.text(1, "values_int64s").integer(20, 7)
	for _, code := range codes {
		values = values.integer(8, code)
	}
	fields := message{}.text(7, mlDomain).bytes(5, message{}.text(1, "keys_strings").text(9, keys...).integer(20, 8))
	return g.opWith("LabelEncoder", fields.bytes(5, values).with("default_int64", 0), text)
}

// constant adds a tensor. With a width it is a matrix, by row, and else a vector.
func (g *graph) constant(elements int64, data message, count int, width ...int) string {
	name := g.fresh("constant")
	if len(width) > 0 {
		data = data.integer(1, int64(count/width[0])).integer(1, int64(width[0]))
	} else {
		data = data.integer(1, int64(count))
	}
	g.body = g.body.bytes(5, data.integer(2, elements).text(8, name))
	return name
}

func (g *graph) doubles(values []float64, width ...int) string {
	var raw []byte
	for _, v := range values {
		raw = binary.LittleEndian.AppendUint64(raw, math.Float64bits(v))
	}
	return g.constant(typeDouble, message{}.bytes(9, raw), len(values), width...)
}

func (g *graph) double(v float64) string { return g.doubles([]float64{v}) }

func (g *graph) integers(values ...int64) string {
	var raw []byte
	for _, v := range values {
		raw = binary.LittleEndian.AppendUint64(raw, uint64(v))
	}
	return g.constant(typeInt64, message{}.bytes(9, raw), len(values))
}

func (g *graph) strings(values []string) string {
	return g.constant(typeString, message{}.text(6, values...), len(values))
}

// model returns the ModelProto: IR version 7 with operator set 13, which is ONNX 1.8.
func (g *graph) model(properties ...[2]string) message {
	m := message{}.integer(1, 7).text(2, "fewpass").bytes(7, g.body.text(2, "fewpass")).bytes(8, message{}.text(1, "").integer(2, 13))
	if g.usesML {
		m = m.bytes(8, message{}.text(1, mlDomain).integer(2, 2))
	}
	for _, p := range properties {
		m = m.bytes(14, message{}.text(1, p[0]).text(2, p[1]))
	}
	return m
}
