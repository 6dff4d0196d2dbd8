package cli

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/pkg/train"
)

// sideFiles are the small files that set penalties feature by feature.
type sideFiles struct {
	groups, slopeWeights, factors, bounds string
	// contents holds the files that were read, by flag. If stored is set they came
	// with a job, and the paths are only names: a client must not make the service
	// open a file.
	contents map[string][]byte
	stored   bool
}

func (s *sideFiles) load(flag, path string) rawFile {
	if path == "" {
		return rawFile{}
	}
	file := rawFile{flag: "--" + flag, path: path, content: s.contents[flag]}
	if !s.stored {
		if s.contents == nil {
			s.contents = map[string][]byte{}
		}
		file.content, file.err = os.ReadFile(path)
		s.contents[flag] = file.content
	}
	return file
}

// A rawFile is the outcome of reading one. Its path is empty if none was named.
type rawFile struct {
	flag, path string
	content    []byte
	err        error
}

func (s *sideFiles) paths() []string { return []string{s.groups, s.slopeWeights, s.factors, s.bounds} }

func (s *sideFiles) read(o *train.Options) (err error) {
	o.Groups, err = readByFeature(s.load("groups", s.groups), []string{"group"}, func(fields []string) (string, error) {
		if fields[0] == "" {
			return "", errors.New("the group is empty; name one, or leave the line out")
		}
		return fields[0], nil
	})
	if err != nil {
		return err
	}
	o.PenaltyFactors, err = readByFeature(s.load("penalty-factors", s.factors), []string{"factor"}, func(fields []string) (float64, error) {
		return parseNumber(fields[0])
	})
	if err != nil {
		return err
	}
	if o.Bounds, err = readByFeature(s.load("bounds", s.bounds), []string{"lower", "upper"}, parseBounds); err != nil {
		return err
	}
	if s.slopeWeights != "" {
		o.SlopeWeights, err = readWeights(s.load("slope-weights", s.slopeWeights))
	}
	return err
}

func parseNumber(text string) (float64, error) {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return 0, errors.New(strconv.Quote(text) + " is not a number; write it like 0.5")
	}
	return v, nil
}

// parseBounds takes an empty field for no bound.
func parseBounds(fields []string) (b train.Bounds, err error) {
	b.Lower, b.Upper = math.Inf(-1), math.Inf(1)
	if fields[0] != "" {
		b.Lower, err = parseNumber(fields[0])
	}
	if fields[1] != "" && err == nil {
		b.Upper, err = parseNumber(fields[1])
	}
	return b, err
}

// text returns the file as UTF-8 with \n for line ends. A byte-order mark tells its encoding.
func (f rawFile) text() ([]byte, error) {
	content, err := f.content, f.err
	if err == nil {
		content, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), content)
	}
	if err != nil {
		return nil, fault.Inputf("%s: %w", f.flag, err)
	}
	return bytes.ReplaceAll(bytes.ReplaceAll(content, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n")), nil
}

// readByFeature reads a CSV file whose header has feature and the given columns, in
// any order and among any others.
func readByFeature[T any](file rawFile, columns []string, parse func(fields []string) (T, error)) (map[string]T, error) {
	flag, path := file.flag, file.path
	if path == "" {
		return nil, nil
	}
	content, err := file.text()
	if err != nil {
		return nil, err
	}
	header := append([]string{"feature"}, columns...)
	reader := csv.NewReader(bytes.NewReader(content))
	reader.FieldsPerRecord = -1
	first, _, _ := bytes.Cut(bytes.TrimSpace(content), []byte("\n"))
	if at := bytes.IndexAny(first, ",;\t"); at >= 0 {
		reader.Comma = rune(first[at])
	}
	reader.TrimLeadingSpace = reader.Comma != '\t'
	var values map[string]T
	var names []string // the file's header
	for {
		fields, err := reader.Read()
		if errors.Is(err, io.EOF) && values != nil {
			return values, nil
		} else if err != nil && !errors.Is(err, io.EOF) {
			return nil, fault.Inputf("%s %s: %w", flag, path, err)
		}
		for k := range fields {
			fields[k] = strings.TrimSpace(fields[k])
		}
		switch {
		case err == nil && strings.Join(fields, "") == "":
			continue
		case values == nil && len(pick(fields, fields, header)) == len(header):
			values, names = map[string]T{}, fields
			for names[len(names)-1] == "" {
				names = names[:len(names)-1]
			}
			continue
		case values == nil:
			return nil, fault.Inputf("%s %s must start with the header %s, with each of those names once", flag, path, strings.Join(header, ","))
		}
		// A value beyond the header may be the second half of a number such as 0,5.
		if len(fields) < len(names) || strings.Join(fields[len(names):], "") != "" {
			err = errors.New("the fields must be " + strings.Join(names, ","))
		} else {
			fields = pick(fields, names, header)
			if _, twice := values[fields[0]]; twice {
				err = errors.New(strconv.Quote(fields[0]) + " comes twice; keep one line for it")
			} else {
				values[fields[0]], err = parse(fields[1:])
			}
		}
		if line, _ := reader.FieldPos(0); err != nil {
			return nil, fault.Inputf("%s %s, line %d: %w", flag, path, line, err)
		}
	}
}

// pick returns the fields of the wanted columns, or nil unless each is named once.
func pick(fields, names, wanted []string) (picked []string) {
	for k, want := range wanted {
		for at, name := range names {
			if strings.EqualFold(name, want) {
				picked = append(picked, fields[at])
			}
		}
		if len(picked) != k+1 {
			return nil
		}
	}
	return picked
}

// readWeights reads one number from each line. The first line may be a header.
func readWeights(file rawFile) ([]float64, error) {
	content, err := file.text()
	if err != nil {
		return nil, err
	}
	weights := []float64{}
	for k, line := range strings.Split(string(content), "\n") {
		line = strings.Trim(line, " \t\"")
		if line == "" || k == 0 && !strings.ContainsAny(line, "0123456789") {
			continue
		}
		v, err := parseNumber(line)
		if err != nil {
			return nil, fault.Inputf("--slope-weights %s, line %d: %w, one on each line", file.path, k+1, err)
		}
		weights = append(weights, v)
	}
	return weights, nil
}
