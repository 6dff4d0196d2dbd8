package colgen

import (
	"slices"

	"github.com/fewpass/fewpass/internal/core/pass"
	"github.com/fewpass/fewpass/internal/solve/problem"
)

// stageRounds is the number of rounds in a stage.
const stageRounds = 4

// A stage is what a checkpoint keeps of Columns. The generator's whole state has
// vectors over all features for each strength, and the inverse of a basis. So every
// few rounds, checkpoint or not, it starts afresh from this much. The basis comes
// back from the vertex, and the safe tests run again.
type stage struct {
	Features []int32 // the working set, in the order held
	Records  []problem.Record
	Next     int
	Window   []savedSolution
	Latest   *savedSolution

	Vertex, Started bool
	Evictions       int
}

// A savedSolution is the latest solution at one strength, as a checkpoint keeps it.
type savedSolution struct {
	Index                int
	Point                pass.Point
	Theta                []float64 // only of a window of one
	Smoothing, Tolerance float64
}

func (g *generator) stage() stage {
	save := func(s *strength) savedSolution {
		p := savedSolution{Index: s.index, Point: s.estimate.Point, Smoothing: s.estimate.Smoothing, Tolerance: s.tolerance}
		if len(g.window) == 1 && s == g.window[0] {
			p.Theta = s.estimate.Theta
		}
		return p
	}
	at := stage{
		Features: slices.Clone(g.held.Features), Next: g.next, Latest: new(save(g.latest)),
		Vertex: g.solver.vertex, Started: g.solver.started, Evictions: g.evictions,
	}
	for _, s := range g.window {
		at.Window = append(at.Window, save(s))
	}
	return at
}

func (g *generator) restore(at *stage) {
	g.next, g.evictions = at.Next, at.Evictions
	g.solver = restricted{held: g.held, vertex: at.Vertex, started: at.Started, screen: g.options.Screen}
	estimate := func(p *savedSolution) problem.Estimate {
		e := g.empty.Estimate(g.held.Problem())
		e.Point, e.Smoothing, e.Theta = p.Point, p.Smoothing, p.Theta
		return e
	}
	for _, p := range at.Window {
		s := g.newStrength(p.Index)
		s.estimate, s.started, s.tolerance = estimate(&p), true, p.Tolerance
		g.window = append(g.window, s)
	}
	if at.Latest != nil {
		g.latest = &strength{index: at.Latest.Index, estimate: estimate(at.Latest)}
	}
}
