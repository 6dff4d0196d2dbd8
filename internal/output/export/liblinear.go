package export

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
)

// writeLIBLINEAR writes a line for each index from 1 to the last that is used, and
// then the intercepts, as the weights of a bias feature of the value 1.
func writeLIBLINEAR(w io.Writer, f *formula) (notices []string, err error) {
	labels, err := f.integerLabels()
	if err := cmp.Or(f.checkIndexed(), err); err != nil {
		return nil, fault.Inputf("LIBLINEAR's format cannot express this model: %w, or export as onnx or sql", err)
	}
	var last uint64
	if len(f.features) > 0 {
		last = f.features[len(f.features)-1].index
	}
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "solver_type %s\nnr_class %d\n", f.solverType(), max(len(labels), 2))
	if len(labels) > 0 {
		fmt.Fprintln(out, "label", strings.Join(labels, " "))
	}
	fmt.Fprintf(out, "nr_feature %d\nbias 1\nw\n", last)
	line := func(weight func(*score) float64) {
		for k := range f.scores {
			fmt.Fprint(out, shortest(weight(&f.scores[k])), " ")
		}
		fmt.Fprintln(out)
	}
	zeros, next := strings.Repeat("0 ", len(f.scores))+"\n", uint64(1)
	for _, x := range f.features {
		for ; next < x.index; next++ {
			fmt.Fprint(out, zeros)
		}
		line(func(s *score) float64 { return s.linear[x] })
		next++
	}
	line(func(s *score) float64 { return s.intercept })
	if f.multinomial {
		notices = append(notices, "LIBLINEAR has no softmax, so this file gives classes only; for probabilities, train with --multiclass ovr, or export as onnx or sql")
	}
	return notices, out.Flush()
}

// solverType returns a solver that predicts as the model does, whatever trained it.
func (f *formula) solverType() string {
	switch {
	case len(f.classes) == 0:
		return "L2R_L2LOSS_SVR"
	case f.multinomial:
		return "MCSVM_CS" // a logistic type would give the probabilities of one against the rest
	case f.probabilistic():
		return "L1R_LR"
	}
	return "L1R_L2LOSS_SVC"
}

// integerLabels returns the classes in LIBLINEAR's order, in which the positive one of two is first.
func (f *formula) integerLabels() (labels []string, err error) {
	for _, class := range f.classes {
		v, err := strconv.ParseFloat(class, 64)
		if err != nil || v != math.Trunc(v) || math.Abs(v) > math.MaxInt32 {
			return nil, fmt.Errorf("its class %s is not a 32-bit integer; train on integer labels", words.Quote(class))
		}
		labels = append(labels, strconv.Itoa(int(v)))
	}
	if len(labels) == 2 {
		slices.Reverse(labels)
	}
	return labels, nil
}

// checkIndexed checks that the predictions are linear in the entries of LIBSVM rows.
func (f *formula) checkIndexed() error {
	without := func(what, flag string) error { return fmt.Errorf("it has %s; train without %s", what, flag) }
	switch {
	case f.exponential():
		return without("a mean that is exp(score)", "--loss "+f.loss)
	case f.offset != "":
		return without("an offset", "--offset")
	case slices.ContainsFunc(f.scores, func(s score) bool { return len(s.pairs) > 0 }):
		return without("pairs", "--interactions")
	case slices.ContainsFunc(f.scores, func(s score) bool { return len(s.curves) > 0 }):
		return without("splines", "--splines")
	}
	most := uint64(math.MaxInt32/len(f.scores) - 1) // LIBLINEAR counts its weights in an int
	for _, x := range f.features {
		switch {
		case x.kind != entry:
			return fmt.Errorf("its feature %s comes from a table, not from a LIBSVM index; train on a LIBSVM file", words.Quote(x.name))
		case x.index < 1 || x.index > most:
			return fmt.Errorf("it uses the index %d; train on indices from 1 to %d", x.index, most)
		}
	}
	return nil
}
