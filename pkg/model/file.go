package model

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/sys/atomicfile"
	"github.com/fewpass/fewpass/pkg/objective"
)

// Save writes the model file. A reader sees the old file or all of the new one.
func (m *Model) Save(path string) error { return atomicfile.Write(path, m.Write) }

// Write writes what [Model.Save] puts in a file: JSON, which [Read] reads.
func (m *Model) Write(w io.Writer) error {
	stored := *m
	stored.Input, stored.Format = m.storedInput(), cmp.Or(m.Format, Format)
	return stored.encode(w)
}

// Load reads a model file, of this format or an older one.
func Load(path string) (*Model, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fault.Inputf("cannot read the model: %w", err)
	}
	return decodeNamed(path, content)
}

// Read is [Load] for the content of a model file. It reads r to its end.
func Read(r io.Reader) (*Model, error) {
	content, err := io.ReadAll(r)
	if err != nil {
		return nil, fmt.Errorf("cannot read the model: %w", err)
	}
	return decodeNamed("what was read", content)
}

func decodeNamed(name string, content []byte) (*Model, error) {
	m, err := decode(bytes.TrimPrefix(content, []byte("\xef\xbb\xbf")))
	if err != nil {
		return nil, fault.Inputf("%s %w", name, err)
	}
	return m, nil
}

func decode(content []byte) (*Model, error) {
	const cure = "pass a file that the train command wrote"
	// The version comes first, since a newer file's other fields may have any shape.
	var outline struct {
		Format                  int
		Intercept, Coefficients json.RawMessage
	}
	err := json.Unmarshal(content, &outline)
	switch {
	case outline.Format > Format:
		return nil, fmt.Errorf("has model format %d, but this release reads formats up to %d; upgrade fewpass", outline.Format, Format)
	case err != nil:
		return nil, fmt.Errorf("is not a model file, or is damaged (%w); %s", err, cure)
	case outline.Format < 1 || outline.Intercept == nil || outline.Coefficients == nil:
		return nil, errors.New(`is not a model file, which has "format", "intercept" and "coefficients"; ` + cure)
	}
	m := new(Model)
	err = json.Unmarshal(content, m)
	// Without its loss's link, a model would predict wrongly and say nothing.
	if _, unknown := objective.FindLoss(m.Loss); unknown != nil && m.Loss != "" {
		return nil, fmt.Errorf("has the loss %s, but this release knows only %s; upgrade fewpass", words.Quote(m.Loss), strings.Join(objective.LossNames(), ", "))
	}
	if err == nil {
		err = m.validate()
	}
	if err != nil {
		return nil, fmt.Errorf("is damaged (%w); %s", err, cure)
	}
	return m, nil
}

func (m *Model) validate() error {
	switch {
	case m.Loss == "":
		return errors.New(`it has no "loss"`)
	case m.LossSpec().Classifies() && len(m.Classes) == 0:
		return fmt.Errorf("it has 0 classes, but the %s loss needs at least 2", m.Loss)
	}
	if err := m.checkShape(); err != nil {
		return err
	}
	for k, step := range m.Path {
		err := m.at(step).checkShape()
		if min(step.Lambda, step.LambdaPairs, step.L0, step.L2) < 0 || step.Coefficients == nil && step.Splines == nil && step.Interactions == nil && step.PerClass == nil {
			err = errors.New(`it lacks "coefficients", or has a negative "lambda", "lambda_pairs", "l0" or "l2"`)
		}
		if err != nil {
			return fmt.Errorf("at step %d of its path, %w", k+1, err)
		}
	}
	return nil
}

// checkShape checks that the classes and the coefficients belong together, so
// that no score can be given to the wrong class, and that splines and pairs are sound.
func (m *Model) checkShape() error {
	switch n := len(m.Classes); {
	case n == 1:
		return errors.New("it has only 1 class")
	case len(slices.Compact(slices.Sorted(slices.Values(m.Classes)))) < n:
		return errors.New("two of its classes are the same")
	case n <= 2 && (m.Multiclass != "" || len(m.PerClass) > 0):
		return fmt.Errorf(`it has %d classes, but "multiclass" and "per_class" are for more than 2`, n)
	case n <= 2:
	case m.Multiclass != multinomial && m.Multiclass != oneVsRest:
		return fmt.Errorf(`it has %d classes, but "multiclass" is %q, not multinomial or ovr`, n, m.Multiclass)
	case m.Multiclass == multinomial && !m.LossSpec().Multinomial():
		return fmt.Errorf("it is multinomial, but its loss is %q, not logistic", m.Loss)
	case !slices.EqualFunc(m.Classes, m.PerClass, func(class string, c ClassModel) bool { return c.Class == class }):
		return fmt.Errorf(`"per_class" does not list its %d classes in order`, n)
	case m.Intercept != 0 || len(m.Coefficients) > 0 || len(m.Splines) > 0 || len(m.Interactions) > 0:
		return errors.New(`it has an intercept, coefficients, interactions or splines outside "per_class"`)
	}
	for _, c := range m.PerClass {
		if err := cmp.Or(checkSplines(c.Splines), checkInteractions(c.Interactions)); err != nil {
			return fmt.Errorf("in class %s, %w", words.Quote(c.Class), err)
		}
	}
	return cmp.Or(checkSplines(m.Splines), checkInteractions(m.Interactions))
}
