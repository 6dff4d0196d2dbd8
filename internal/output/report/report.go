// Package report describes a model in one HTML page that needs no script, font or network.
package report

import (
	"io"
	"path/filepath"

	"github.com/fewpass/fewpass/internal/sys/atomicfile"
	"github.com/fewpass/fewpass/pkg/model"
)

// A Role says what data had to do with training, if that is known.
type Role string

// The known roles.
const (
	Training   Role = "training"
	Validation Role = "validation"
)

// A Report holds what the page tells of.
type Report struct {
	// Name is the model's file.
	Name  string
	Model *model.Model
	// Data is optional. Unread, if set, says why there is none.
	Data   *Data
	Unread error
	Role   Role
}

// Save writes the page. A reader sees the old file or all of the new one.
func (r *Report) Save(path string) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := io.WriteString(w, r.page())
		return err
	})
}

func (r *Report) page() string {
	return render(filepath.Base(r.Name), r.lead(), []section{r.certificate(), r.predictions(), r.coefficients(), r.pairs(), r.splines(), r.path(), r.training()})
}
