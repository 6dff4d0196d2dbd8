// Onnxrun runs a model in ONNX Runtime, for the tests of package export:
//
//	onnxrun LIBRARY MODEL <inputs.json >outputs.json
//
// Both are objects of tensors by name, each a list of text by row, since JSON has no
// NaN. It is a module of its own to keep cgo and the runtime out of the product.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"strconv"

	ort "github.com/yalue/onnxruntime_go"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func main() {
	var data map[string][][]string
	check(json.NewDecoder(os.Stdin).Decode(&data))
	ort.SetSharedLibraryPath(os.Args[1])
	check(ort.InitializeEnvironment())
	inputs, outputs, err := ort.GetInputOutputInfo(os.Args[2])
	check(err)
	var given []ort.Value
	for _, input := range inputs {
		given = append(given, tensor(input, data[input.Name]))
	}
	results := make([]ort.Value, len(outputs))
	check(must(ort.NewDynamicAdvancedSession(os.Args[2], names(inputs), names(outputs), nil)).Run(given, results))
	clear(data)
	for k, result := range results {
		data[outputs[k].Name] = rows(result)
	}
	check(json.NewEncoder(os.Stdout).Encode(data))
}

func names(values []ort.InputOutputInfo) (names []string) {
	for _, v := range values {
		names = append(names, v.Name)
	}
	return names
}

func tensor(input ort.InputOutputInfo, rows [][]string) ort.Value {
	if len(rows) == 0 {
		log.Fatalf("no data for the input %q", input.Name)
	}
	shape := ort.Shape{int64(len(rows)), int64(len(rows[0]))}[:len(input.Dimensions)]
	var cells []string
	for _, row := range rows {
		cells = append(cells, row...)
	}
	if input.DataType == ort.TensorElementDataTypeString {
		t := must(ort.NewStringTensor(shape))
		check(t.SetContents(cells))
		return t
	}
	var numbers []float64
	for _, cell := range cells {
		numbers = append(numbers, must(strconv.ParseFloat(cell, 64)))
	}
	return must(ort.NewTensor(shape, numbers))
}

func rows(v ort.Value) [][]string {
	var cells []string
	if t, ok := v.(*ort.StringTensor); ok {
		cells = must(t.GetContents())
	} else {
		for _, number := range v.(*ort.Tensor[float64]).GetData() {
			cells = append(cells, fmt.Sprint(number))
		}
	}
	rows := make([][]string, v.GetShape()[0])
	for i := range rows {
		width := len(cells) / len(rows)
		rows[i] = cells[i*width:][:width]
	}
	return rows
}
