package report

import (
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A chart is as wide as a phone, or half a page, so that its text is readable on both.
const chartWidth = 380

// drawnLines is the most lines in a chart.
const drawnLines = 100

type rgb = color.NRGBA

var (
	blue, orange, green = hex(0x0072b2), hex(0xd55e00), hex(0x009e73)
	paleBlue, faintBlue = hex(0xa0c8e4), rgb{G: 114, B: 178, A: 100}
	ink, grey, mist     = hex(0x323c4a), hex(0xaab1bb), hex(0xeaedf1)
	// palette begins with the colours of Okabe and Ito, which most colour-blind readers can tell apart.
	palette = []rgb{
		blue, orange, green, hex(0xcc79a7), hex(0xe69f00), hex(0x56b4e9),
		hex(0x000000), hex(0x6a3d9a), hex(0x8c564b), hex(0xa0aa14),
	}
	hairline = draw.LineStyle{Color: grey, Width: 0.6}
	// lineBreak interrupts a line.
	lineBreak = plotter.XY{X: math.NaN()}
)

func hex(v uint32) rgb { return rgb{R: uint8(v >> 16), G: uint8(v >> 8), B: uint8(v), A: 255} }

func stroke(c rgb) draw.LineStyle { return draw.LineStyle{Color: c, Width: 1.5} }

func dashed(c rgb) draw.LineStyle {
	return draw.LineStyle{Color: c, Width: 1, Dashes: []vg.Length{4, 3}}
}

// A chart is a plot in the page's style. It leaves out points that cannot be drawn.
type chart struct {
	*plot.Plot
	height, margin vg.Length // the margin is on the left
	legend         []key
}

func newChart(x, y string) *chart {
	c := &chart{Plot: plot.New(), height: 250}
	c.BackgroundColor, c.X.Label.Text, c.Y.Label.Text = nil, x, y
	sans := font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11.5}
	for _, a := range []*plot.Axis{&c.X, &c.Y} {
		a.Label.TextStyle.Font, a.Label.TextStyle.Color, a.Label.Padding = sans, ink, 4
		a.Tick.Label.Font, a.Tick.Label.Color = sans, ink
		a.Color, a.Tick.Color, a.Tick.Length, a.Tick.Marker = grey, grey, 4, evenTicks
	}
	grid := draw.LineStyle{Color: mist, Width: 0.8}
	c.Add(&plotter.Grid{Vertical: grid, Horizontal: grid})
	return c
}

// drawable leaves room to take differences, and is false of NaN.
func drawable(x float64) bool { return math.Abs(x) < 1e300 }

func undrawable(p plotter.XY) bool { return !drawable(p.X) || !drawable(p.Y) }

func (c *chart) line(points plotter.XYs, style draw.LineStyle) {
	for len(points) > 0 {
		end := slices.IndexFunc(points, undrawable)
		if end < 0 {
			end = len(points)
		}
		c.Add(&plotter.Line{XYs: points[:end], LineStyle: style})
		points = points[min(end+1, len(points)):]
	}
}

func (c *chart) dots(points plotter.XYs, fill rgb, radius vg.Length) {
	c.Add(&plotter.Scatter{XYs: slices.DeleteFunc(slices.Clone(points), undrawable), GlyphStyle: draw.GlyphStyle{Color: fill, Radius: radius, Shape: draw.CircleGlyph{}}})
}

func (c *chart) histogram(values []float64) {
	values = slices.DeleteFunc(slices.Clone(values), func(x float64) bool { return !drawable(x) })
	if len(values) == 0 {
		return
	}
	low, high := widen(slices.Min(values), slices.Max(values))
	bins := make([]plotter.HistogramBin, 1+int(math.Sqrt(float64(len(values)))))
	width := (high - low) / float64(len(bins))
	for k := range bins {
		bins[k].Min, bins[k].Max = low+float64(k)*width, low+float64(k+1)*width
	}
	for _, x := range values {
		bins[min(int((x-low)/width), len(bins)-1)].Weight++
	}
	c.Y.Tick.Marker = wholeTicks
	c.Add(&plotter.Histogram{Bins: bins, Width: width, FillColor: blue, LineStyle: draw.LineStyle{Color: color.White, Width: 0.5}})
}

// A marker is a dashed vertical line.
type marker float64

// Plot implements plot.Plotter.
func (m marker) Plot(c draw.Canvas, p *plot.Plot) {
	if x := c.X(p.X.Norm(float64(m))); c.ContainsX(x) {
		c.StrokeLine2(dashed(ink), x, c.Min.Y, x, c.Max.Y)
	}
}

// name adds to the legend.
func (c *chart) name(of rgb, name string) { c.legend = append(c.legend, key{of, name}) }

func (c *chart) figure(title, caption string) block {
	c.X.Min, c.X.Max = widen(c.X.Min, c.X.Max)
	c.Y.Min, c.Y.Max = widen(c.Y.Min, c.Y.Max)
	canvas := vgsvg.New(chartWidth, c.height)
	c.Draw(draw.Crop(draw.New(canvas), c.margin+2, -4, 2, -4))
	var b strings.Builder
	_, _ = canvas.WriteTo(&b) // a builder cannot fail
	// The canvas escapes its text. It writes a document of a fixed size, of which the page needs the content.
	svg := b.String()
	drawing := markup(svg[strings.Index(svg, "<g "):strings.LastIndex(svg, "</svg>")])
	return block{Figure: &figure{title, caption, c.height.Points(), drawing, c.legend}}
}
