package loop

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/model"
)

type random struct{ *rand.Rand }

func seeded(seed int) random { return random{rand.New(rand.NewPCG(1, uint64(seed)))} }

// in favours the ends, as an unsound set loses its rim first.
func (r random) in(s span) float64 {
	switch r.IntN(3) {
	case 0:
		return s.Lo
	case 1:
		return s.Hi
	}
	return min(s.Lo+r.Float64()*(s.Hi-s.Lo), s.Hi)
}

func (r random) vector(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	return x
}

func inside(x float64, s span, tolerance float64) bool {
	return s.Lo-tolerance <= x && x <= s.Hi+tolerance
}

// open returns a plant with one open cell, the whole start. Names that the start leaves out begin at 0.
func open(t *testing.T, text string, start map[string]span, level int) *Plant {
	t.Helper()
	if !strings.Contains(text, "steps") {
		text += "\nsteps 1000"
	}
	p, err := model.Parse("test", []byte(text), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	closed := lower.Close(p)
	var box []num.Span
	for _, name := range closed.States {
		box = append(box, num.Closed(num.Float(start[name].Lo), num.Float(start[name].Hi)))
	}
	closed.Loop.Start([][]num.Span{box})
	l := New(t.Context(), closed.Loop, closed.Rename(p.Goal))
	l.level, l.side = level, nil // no rough attempt first
	if !l.Begin() {
		t.Fatalf("no cell to follow: %v", l.Stuck())
	}
	return l
}

// generatorsOf returns a piece's rows in full, with each slack as a generator of its own.
func generatorsOf(z *piece) [][]float64 {
	rows := make([][]float64, len(z.rows))
	for i, r := range z.rows {
		rows[i] = make([]float64, len(z.ids)+len(z.rows))
		copy(rows[i], r.coefs)
		rows[i][len(z.ids)+i] = r.slack
	}
	return rows
}

// tie sets the generators of a piece's monomials to their values at some symbols.
func tie(m *monomials, symbols, generators []float64) {
	values := make([]float64, len(m.places))
	values[0] = 1
	copy(values[1:], symbols)
	for i, place := range m.places {
		for j, product := range m.Products(i) {
			values[product] = values[i] * values[j]
		}
		switch {
		case place < 0:
		case m.Even(i):
			generators[place] = 2*values[i] - 1
		default:
			generators[place] = values[i]
		}
	}
}

// respect makes the generators of monomials agree with those of their symbols. A symbol that has lost its own may be anywhere.
func (r random) respect(m *monomials, generators []float64) {
	if m == nil {
		return
	}
	symbols := make([]float64, m.Symbols)
	for s := range symbols {
		if place := m.places[1+s]; place >= 0 {
			symbols[s] = generators[place]
		} else {
			symbols[s] = r.in(within(1))
		}
	}
	tie(m, symbols, generators)
}

// rim returns the values of a piece's rows, constraints too, at a point near its boundary, or nil if it finds none.
// It takes the vertex in a random direction, and pushes that into the bounds.
func (r random) rim(z *piece) []float64 {
	rows := generatorsOf(z)
	at := make([]float64, len(z.ids)+len(z.rows))
	for _, row := range rows {
		floats.AddScaled(at, r.NormFloat64()*math.Pow(10, -3*r.Float64())/(floats.Norm(row, 1)+1e-100), row)
	}
	if r.IntN(4) == 0 {
		at = r.vector(len(at)) // as nearly all directions lead to the tips of a thin piece
	}
	for j := range at {
		at[j] = math.Copysign(1, at[j])
	}
	values := make([]float64, len(rows))
	for pass := range 30 {
		r.respect(z.monomials, at)
		moved := false
		for i, row := range rows {
			bounds := z.rows[i].bounds
			values[i] = z.rows[i].centre + floats.Dot(row, at)
			if inside(values[i], bounds, 1e-14) {
				values[i] = max(bounds.Lo, min(values[i], bounds.Hi))
				continue
			}
			margin := width(bounds) * 0.002 * float64(pass)
			target := max(bounds.Lo+margin, min(values[i], bounds.Hi-margin))
			floats.AddScaled(at, (target-values[i])/(floats.Dot(row, row)+1e-200), row)
			for j := range at {
				at[j] = max(-1, min(at[j], 1))
			}
			moved = true
		}
		if !moved {
			return values
		}
	}
	return nil
}

// body tells which points a piece holds, with none of the package's geometry.
//
// A constraint within bounds is a row that reaches their middle with one more generator, so
// the question is whether one zonotope holds a point. Its rows are made orthonormal, so that thin directions count as much as wide ones.
type body struct {
	*piece
	analog    int
	tolerance float64
	// Row i of the piece is Σ factor[i][k]·orthonormal row k.
	factor, columns [][]float64
}

func bodyOf(z *piece, analog int, tolerance float64) *body {
	return &body{piece: z, analog: analog, tolerance: tolerance}
}

func (b *body) prepare() {
	rows := generatorsOf(b.piece)
	n := len(b.rows)
	for i, row := range rows {
		row[len(b.ids)+i] += b.tolerance
		if i >= b.analog {
			row[len(b.ids)+i] += width(b.rows[i].bounds) / 2
		}
		factor := make([]float64, n)
		for range 2 {
			for k := range i {
				along := floats.Dot(row, rows[k])
				floats.AddScaled(row, -along, rows[k])
				factor[k] += along
			}
		}
		factor[i] = floats.Norm(row, 2)
		floats.Scale(1/factor[i], row)
		b.factor = append(b.factor, factor)
	}
	for j := range rows[0] {
		column := make([]float64, n)
		for i := range column {
			column[i] = rows[i][j]
		}
		if floats.Norm(column, 2) > 1e-30 {
			b.columns = append(b.columns, column)
		}
	}
}

// holds is false only if it finds a direction in which x is beyond the piece. Random directions
// seldom hit a facet's normal, so it tries those in which a descent towards x is left short.
func (b *body) holds(x []float64) bool {
	for i := range b.analog {
		if !inside(x[i], b.rows[i].bounds, b.tolerance) {
			return false
		}
	}
	if b.factor == nil {
		b.prepare()
	}
	target := make([]float64, len(b.rows))
	for i, r := range b.rows {
		value := (r.bounds.Lo + r.bounds.Hi) / 2
		if i < b.analog {
			value = x[i]
		}
		target[i] = (value - r.centre - floats.Dot(b.factor[i], target)) / b.factor[i][i]
	}
	short := slices.Clone(target)
	at := make([]float64, len(b.columns))
	for sweep := 0; sweep < 40 && floats.Norm(short, 2) > 1e-5; sweep++ {
		support := 0.0
		for _, column := range b.columns {
			support += math.Abs(floats.Dot(column, short))
		}
		if !(floats.Dot(target, short) <= support*(1+1e-5)) {
			return false
		}
		for j, column := range b.columns {
			next := max(-1, min(at[j]+floats.Dot(column, short)/floats.Dot(column, column), 1))
			floats.AddScaled(short, at[j]-next, column)
			at[j] = next
		}
	}
	return true
}

// The other tests mean nothing if the oracle accepts every point.
func TestTheOracleTellsInsideFromOutside(t *testing.T) {
	// A thin band along the diagonal, of which a constraint leaves the part with x + y <= 1.
	z := &piece{ids: []uint64{0, 1}, rows: []row{
		{coefs: []float64{1, 1e-4}, bounds: within(2)},
		{coefs: []float64{1, -1e-4}, bounds: span{Lo: -0.9, Hi: 2}},
		{coefs: []float64{2}, bounds: span{Lo: -2, Hi: 1}},
	}}
	for x, want := range map[[2]float64]bool{
		{0, 0}: true, {0.5, 0.5}: true, {1e-4, -1e-4}: true, {-0.9, -0.9}: true,
		{1.02e-4, -1.02e-4}: false, {0.51, 0.51}: false, {-0.91, -0.91}: false,
	} {
		if got := bodyOf(z, 2, 1e-10).holds(x[:]); got != want {
			t.Errorf("holds(%v) = %v", x, got)
		}
	}
}

// simulator runs a problem in floating point, straight from its syntax.
type simulator struct {
	*lower.Loop
	at               []float64 // the loop's coordinates
	inputs, readings []float64
	time             float64
	substeps         int    // of a period; 0 for a few
	visit            func() // if set, sees each of those
}

func (s *simulator) value(e *model.Expr) float64 {
	return e.Estimate(func(name *model.Expr) float64 {
		switch name.Op {
		case model.OpInput:
			return s.inputs[name.Index]
		case model.OpReading:
			return s.readings[name.Index]
		case model.OpTime:
			return s.time
		}
		return s.at[s.Coordinate(name)]
	})
}

func (s *simulator) test(f *model.Expr) bool {
	switch f.Op {
	case model.OpTrue, model.OpFalse:
		return f.Op == model.OpTrue
	case model.OpNot:
		return !s.test(f.Args[0])
	case model.OpAnd:
		return s.test(f.Args[0]) && s.test(f.Args[1])
	case model.OpOr:
		return s.test(f.Args[0]) || s.test(f.Args[1])
	case model.OpSensor:
		return s.at[s.Coordinate(f)] == 1
	case model.OpMode:
		return s.at[s.Coordinate(f)] == float64(f.Index)
	}
	a, b := s.value(f.Args[0]), s.value(f.Args[1])
	return f.Op.Accepts(b2i(a > b) - b2i(a < b))
}

func (s *simulator) mode() *float64 { return &s.at[len(s.Source.States)+len(s.Source.Vars)] }

func (s *simulator) execute(body []model.Stmt) {
	for _, st := range body {
		switch {
		case st.Kind == model.Assign:
			s.at[len(s.Source.States)+st.Index] = s.value(st.Expr)
		case st.Kind == model.Reset:
			s.at[st.Index] = s.value(st.Expr)
		case st.Kind == model.SetMode:
			*s.mode() = float64(st.Index)
		case s.test(st.Expr):
			s.execute(st.Then)
		default:
			s.execute(st.Else)
		}
	}
}

func (s *simulator) draw(r random, domain model.Range) float64 {
	return r.in(span{Lo: s.value(domain.Lo), Hi: s.value(domain.Hi)})
}

// step takes a share of a period, and reports whether the invariant has held.
func (s *simulator) step(r random, share float64) bool {
	p := s.Source
	s.inputs, s.readings = nil, nil
	for _, input := range p.Inputs {
		s.inputs = append(s.inputs, s.draw(r, input.Domain))
	}
	for _, reading := range p.Readings {
		s.readings = append(s.readings, s.value(reading.Value))
	}
	for i, sensor := range p.Sensors {
		s.at[s.Coordinate(p.Symbol(model.OpSensor, i))] = float64(b2i(s.test(sensor.Value)))
	}
	s.execute(p.Controller)

	substeps := cmp.Or(s.substeps, 8)
	mode := p.Modes[int(*s.mode())]
	h := share * s.draw(r, p.Period) / float64(substeps)
	for k := 0; mode.Invariant == nil || s.test(mode.Invariant); k++ {
		if s.visit != nil {
			s.visit()
		}
		if k == substeps {
			return true
		}
		s.rungeKutta(mode.Flow, float64(k)*h, h)
	}
	return false
}

func (s *simulator) rungeKutta(flow []*model.Expr, from, h float64) {
	x := s.at[:len(flow)]
	start, end := slices.Clone(x), slices.Clone(x)
	rates := make([]float64, len(flow))
	for stage, ahead := range [...]float64{0, 0.5, 0.5, 1} {
		floats.AddScaledTo(x, start, ahead*h, rates)
		s.time = from + ahead*h
		for i, rate := range flow {
			rates[i] = s.value(rate)
		}
		floats.AddScaled(end, h*[...]float64{1, 2, 2, 1}[stage]/6, rates)
	}
	copy(x, end)
}
