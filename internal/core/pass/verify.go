package pass

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fewpass/fewpass/internal/core/block"
	"github.com/fewpass/fewpass/internal/core/task"
)

// The coordinator verifies each partial from the network before it merges it.
// Merge and the solvers index by the sizes that were asked for, and a single
// worker's reply is never merged at all. Values are not judged: only redoing the
// pass could tell that they are wrong.

// verifyAs fails unless the partial is a P that fits.
func verifyAs[P task.Partial](partial task.Partial, fits func(P) bool) error {
	result, ok := partial.(P)
	if !ok {
		return fmt.Errorf("its result is a %T, not a %T", partial, result)
	}
	if !fits(result) {
		return fmt.Errorf("its %T does not have the sizes that were asked for", partial)
	}
	return nil
}

func allOfLength[T any](lists [][]T, length int) bool {
	return !slices.ContainsFunc(lists, func(list []T) bool { return len(list) != length })
}

func (d *DualSums) fits(features int) bool {
	return len(d.Correlation[0]) == features && (len(d.Correlation[1]) == features || len(d.Correlation[1]) == 0)
}

func (e *Excerpt) sound() bool {
	return !slices.ContainsFunc(e.Pieces, func(p Piece) bool {
		return p.Shard < 0 || p.Block == nil || p.Block.Rows != len(p.Rows) || !ascends(p.Rows) || !soundBlock(p.Block)
	})
}

func soundBlock(b *block.Block) bool {
	optional := func(length, want int) bool { return length == 0 || length == want }
	if len(b.Label) != b.Rows || !optional(len(b.Weight), b.Rows) || !optional(len(b.Offset), b.Rows) {
		return false
	}
	for _, p := range b.Parts {
		values := len(p.F64) + len(p.F32)
		if !ascends(p.Features) || len(p.F64) > 0 && len(p.F32) > 0 {
			return false
		}
		if len(p.Start) == 0 {
			if values != len(p.Features)*b.Rows {
				return false
			}
			continue
		}
		if len(p.Start) != len(p.Features)+1 || p.Start[0] != 0 || !slices.IsSorted(p.Start) ||
			p.Start[len(p.Features)] != int64(len(p.Index)) || !optional(values, len(p.Index)) ||
			slices.ContainsFunc(p.Index, func(row int32) bool { return row < 0 || int(row) >= b.Rows }) {
			return false
		}
	}
	return true
}

// Verify implements task.Checked.
func (s *Survey) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *Statistics) bool { return len(r.Columns) == s.Features && r.Sample.sound() })
}

// Verify implements task.Checked.
func (c *Census) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *Counts) bool {
		return len(r.Weight) == max(c.Classes, 1) && allOfLength(r.Rows, len(r.Weight))
	})
}

// Verify implements task.Checked.
func (d *Derive) Verify(partial task.Partial) error {
	side := len(d.Working) + 1
	if !d.Diagonal {
		side = side * (side + 1) / 2
	}
	return verifyAs(partial, func(r *Derivatives) bool {
		return len(r.Trials) == len(d.Trials) && len(r.Descent) == d.Features && len(r.Hessian) == side && (r.Dual.fits(d.Features) && !d.Lean || r.Dual.fits(0) && d.Lean)
	})
}

// Verify implements task.Checked.
func (m *Multiply) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *Product) bool { return len(r.Values) == 1+len(m.Vector.Features) })
}

// Verify implements task.Checked.
func (*Fetch) Verify(partial task.Partial) error { return verifyAs(partial, (*Excerpt).sound) }

// Verify implements task.Checked.
func (p *Price) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *Prices) bool {
		return r.Dual.fits(p.Features) && len(r.Rest.Features) == p.Features && r.Taken.sound()
	})
}

// Verify implements task.Checked.
func (c *Correlate) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *Correlations) bool {
		return len(r.Values) == len(c.Vectors) && allOfLength(r.Values, c.resultWidth())
	})
}

// Verify implements task.Checked.
func (a *Assess) Verify(partial task.Partial) error {
	return verifyAs(partial, func(r *Assessment) bool { return len(r.Sums) == len(a.Models) && allOfLength(r.Sums, a.sumsWidth()) })
}

// Verify implements task.Checked.
func (*Digest) Verify(partial task.Partial) error {
	return verifyAs(partial, func(*Hash) bool { return true })
}

// Verify implements task.Checked.
func (batch *Batch) Verify(partial task.Partial) error {
	if err := verifyAs(partial, func(r *Results) bool {
		return len(r.Partials) == len(batch.Requests) && !slices.Contains(r.Partials, nil)
	}); err != nil {
		return err
	}
	var err error
	for k, part := range partial.(*Results).Partials {
		err = cmp.Or(err, verifyPart(batch.Requests[k], part))
	}
	return err
}

// Verify implements task.Checked.
func (r *Viewed) Verify(partial task.Partial) error { return verifyPart(r.Request, partial) }

// Verify implements task.Checked.
func (r *Splined) Verify(partial task.Partial) error { return verifyPart(r.Request, partial) }

func verifyPart(request task.Request, partial task.Partial) error {
	if checked, ok := request.(task.Checked); ok {
		return checked.Verify(partial)
	}
	return nil
}
