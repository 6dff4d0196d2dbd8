package model

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/fewpass/fewpass/internal/atomicfile"
	"github.com/fewpass/fewpass/internal/fault"
)

// Save writes the model file. A reader sees the old file or all of the new one.
func (m *Model) Save(path string) error {
	stored := *m
	stored.Input = m.storedInput()
	if stored.Format == 0 {
		stored.Format = Format
	}
	if stored.Coefficients == nil {
		stored.Coefficients = map[string]float64{}
	}
	return atomicfile.Write(path, func(w io.Writer) error {
		encoder := json.NewEncoder(w)
		encoder.SetEscapeHTML(false)
		encoder.SetIndent("", "  ")
		return encoder.Encode(&stored)
	})
}

// Load reads a model file, of this format or an older one.
func Load(path string) (*Model, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fault.Inputf("cannot read the model: %w", err)
	}
	m, err := decode(bytes.TrimPrefix(content, []byte("\xef\xbb\xbf")))
	if err != nil {
		return nil, fault.Inputf("%s %w", path, err)
	}
	return m, nil
}

func decode(content []byte) (*Model, error) {
	const cure = "pass a file that the train command wrote"
	// The version comes first, since a newer file's other fields may have any shape.
	var outline struct {
		Format                  int
		Intercept, Coefficients json.RawMessage
		Interactions            []json.RawMessage
	}
	err := json.Unmarshal(content, &outline)
	switch {
	case outline.Format > Format:
		return nil, fmt.Errorf("has model format %d, but this release reads formats up to %d; upgrade fewpass", outline.Format, Format)
	case err != nil:
		return nil, fmt.Errorf("is not a model file, or is damaged (%w); %s", err, cure)
	case outline.Format < 1 || outline.Intercept == nil || outline.Coefficients == nil:
		return nil, errors.New(`is not a model file, which has "format", "intercept" and "coefficients"; ` + cure)
	case len(outline.Interactions) > 0:
		return nil, errors.New("has interactions, which this release cannot score; upgrade fewpass")
	}
	m := new(Model)
	if err = json.Unmarshal(content, m); err == nil {
		err = m.validate()
	}
	if err != nil {
		return nil, fmt.Errorf("is damaged (%w); %s", err, cure)
	}
	return m, nil
}

func (m *Model) validate() error {
	classifies := m.Loss == "hinge" || m.Loss == "squared-hinge" || m.Loss == "logistic"
	switch n := len(m.Classes); {
	case m.Loss == "":
		return errors.New(`it has no "loss"`)
	case n != 2 && (n != 0 || classifies):
		return fmt.Errorf("it has %d classes, not 2", n)
	case n == 2 && m.Classes[0] == m.Classes[1]:
		return errors.New("its two classes are the same")
	}
	return nil
}
