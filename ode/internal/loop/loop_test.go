package loop

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"sdsynth/internal/effort"
	"sdsynth/internal/lower"
	"sdsynth/ode/internal/plant"
)

// The goals only serve to cut the sets.
var loops = []struct {
	name, text string
	start      map[string]span
}{
	{"saturation", `
		state x, v  var u, sum  input noise in [-0.05, 0.05]  input gust in [-0.2, 0.2]  period 0.2
		sensor { y = x + noise  speed = v }
		controller { sum := max(-0.5, min(sum + 0.1*y, 0.5))  u := max(-1, min(-2*y - 2*speed - sum, 1)) }
		mode M { x' = v  v' = u + gust }
		goal { x + v > 0.1 }`,
		map[string]span{"x": {Lo: -0.5, Hi: 1.5}, "v": within(0.3)}},
	{"dead band", `
		state x, v  var u  input noise in [-0.03, 0.03]  period 0.25
		sensor { y = x + 0.5*v + noise }
		controller { if abs(y) < 0.21 { u := 0 } else { u := -1.5*y } }
		mode M { x' = v  v' = u - 0.7*v - 0.2*x }
		goal { abs(x - v) >= 0.1 }`,
		map[string]span{"x": {Lo: 0.1, Hi: 0.9}, "v": within(0.2)}},
	{"rate limiter", `
		state x  var u, gap  input wish in [0.7, 1.1]  period 0.2
		sensor { miss = wish - x }
		controller {
			gap := 1.5*miss - u
			if gap > 0.13 { u := u + 0.13 } else if gap < -0.13 { u := u - 0.13 } else { u := u + gap }
		}
		mode M { x' = u - 0.5*x }
		goal { u > 0.3 or x < 0.5 }`,
		map[string]span{"x": {Lo: 0, Hi: 1}, "u": within(0.2)}},
	{"median vote", `
		state x  var u, vote  input n1, n2 in [-0.1, 0.1]  input n3 in [-0.4, 0.3]  period 0.3
		sensor { a = x + n1  b = 1.05*x + n2  c = x + n3 }
		controller { vote := max(min(a, b), min(max(a, b), c))  u := 0.3*u - vote }
		mode M { x' = u + 0.1*x }
		goal { vote > 0.02 }`,
		map[string]span{"x": {Lo: -1, Hi: 2}}},
	{"one pair compared both ways round", `
		state x, y  var u, v  input n in [-0.1, 0.1]  period 0.3
		sensor { a = x + n  b = y }
		controller { if a < b { u := 1 - a } else { u := -b }  if b <= a { v := 0.5 } else { v := min(b, a) - 1 } }
		mode M { x' = u - x  y' = v - y }
		goal { x > y and y < x + 1 }`,
		map[string]span{"x": within(0.5), "y": within(0.5)}},
	{"hysteresis with a timer", `
		state room, coil  var on, timer  input noise in [-0.1, 0.1]  input draught in [-0.1, 0.2]  period 0.25
		sensor { cold = room + noise < 0.83  hot = room + noise > 1.27 }
		controller {
			if timer > 0 { timer := timer - 1 }
			else if cold and on == 0 { on := 1  timer := 2 }
			else if hot and on != 0 { on := 0  timer := 1 }
		}
		mode M { room' = coil - room - draught  coil' = 2*(2*on - coil) }
		goal { cold and not on == 1 }`,
		map[string]span{"room": {Lo: 0.6, Hi: 1.4}, "coil": {Lo: 0.5, Hi: 1}}},
	{"modes", `
		state x, y  input w in [-0.1, 0.1]  period 0.2
		sensor { s = x - 0.3*y + w }
		controller {
			switch {
				case s > 0.41: mode := Left
				case s < -0.37 and mode != Left: mode := Right
				default: mode := Coast
			}
		}
		mode Coast { x' = y  y' = -x }
		mode Left { x' = y - 1  y' = -x*x - y }
		mode Right { x' = 1 + w  y' = 0 }
		goal { mode == Left or y > 0.2 }`,
		map[string]span{"x": {Lo: -0.7, Hi: 0.6}, "y": {Lo: 0.2, Hi: 0.5}}},
	{"products and functions", `
		state x, k  var u, f  input n in [-0.05, 0.05]  period 0.2
		sensor { y = tanh(x) + n  root = sqrt(2 + sin(x))  gain = k }
		controller { f := 0.5*f + 0.2*y^2 - 0.1*y^3  u := -gain*y - gain*f/(2 + y*y) + 0.1*y/root + 0.2*root^-2 }
		mode M { x' = u - x  k' = 0 }
		goal { x*k > 0.1 }`,
		map[string]span{"x": {Lo: 0.2, Hi: 1}, "k": {Lo: 0.8, Hi: 1.2}}},
	{"pendulum", `
		state a, w, m  var u  input n in [-0.02, 0.02]  input push in [-0.1, 0.1]  period 0.1
		sensor { y = a + w + n }
		controller { u := max(-2*y, -1.2) }
		mode M { a' = w  w' = u/m - w/m - 2*sin(a) + push*cos(a)  m' = 0 }
		goal { a + w > 0.3 }`,
		map[string]span{"a": {Lo: 0.5, Hi: 0.9}, "w": within(0.1), "m": {Lo: 0.9, Hi: 1.1}}},
	{"kinked flow", `
		state x, v  input f in [-0.2, 0.2]  period 0.1
		mode M { x' = v - x  v' = f - x - 3*max(x - 0.2, 0) - 0.5*v*abs(v) - min(v, 0.5*v) }
		goal { v < -0.1 }`,
		map[string]span{"x": {Lo: 0, Hi: 0.5}, "v": within(0.3)}},
	{"time and a varying period", `
		state x, y  var u  input n in [-0.05, 0.05]  period in [0.13, 0.25]
		sensor { seen = x + n }
		controller { u := -seen }
		mode M { x' = u*(1 - t) + y  y' = cos(3*t) - 2*y }
		goal { x > 0.5 }`,
		map[string]span{"x": {Lo: 0, Hi: 1}, "y": within(0.1)}},
	{"resets and invariants", `
		state x, y  var laps  input w in [0.8, 1.2]  period 0.25
		sensor { seen = x  other = y  late = x + y > 1.1 }
		controller {
			if seen > 0.93 { reset x := seen - 0.9  reset y := -0.5*other  laps := min(laps + 1, 2) }
			if late { mode := Fall } else { mode := Rise }
		}
		mode Rise { x' = w  y' = 1 - y  invariant { x + 0.2*y <= 1.21 } }
		mode Fall { x' = w  y' = -y  invariant { y >= 0.17 or x < 0.9 } }
		goal { late and laps >= 1 }`,
		map[string]span{"x": {Lo: 0, Hi: 0.6}, "y": {Lo: 0, Hi: 0.5}}},
	{"more paths than are kept apart", `
		state x, y  var u, s  input a, b, c in [-0.3, 0.3]  period 0.3
		sensor { p = x + a  q = y + b  r = x - y + c }
		controller {
			s := abs(p) + abs(q) + abs(r) + min(p, 0.1) + max(q, -0.1) + min(p, q) + max(r, 0.05)
			if p + q > 0.03 { u := 0.1*s - p } else { u := -0.1*s - 0.5*p }
			u := min(u, 0.4)
		}
		mode M { x' = u - x  y' = x - y }
		goal { u < 0 }`,
		map[string]span{"x": within(0.4), "y": within(0.4)}},
	{"variables that start anywhere", `
		state x  var u, begun, last, trim  period 0.2
		sensor { y = x }
		controller {
			if begun == 0 { last := y  begun := 1 }
			u := 0.3*last - y + max(-0.1, min(trim, 0.1))  last := y  trim := 0.5*trim
		}
		mode M { x' = u - x }
		goal { x > 0.2 }`,
		map[string]span{"x": {Lo: 0.5, Hi: 1}, "last": entire, "trim": entire}},
}

// simulationError is far above that of the simulator, and far below the sets' own.
const simulationError = 2e-6

// union tells which states a set holds.
type union struct {
	*Plant
	bodies []*body
}

func unionOf(t *testing.T, l *Plant, x plant.Set, tolerance float64) union {
	t.Helper()
	if l.open[0].rejected {
		t.Fatalf("the cell is given up after %d steps", l.open[0].steps)
	}
	u := union{Plant: l}
	for _, z := range piecesOf(x) {
		if z.key != keyOf(z.exact) {
			t.Fatalf("the values %v have the key %q", z.exact, z.key)
		}
		u.bodies = append(u.bodies, bodyOf(z, len(l.analog), tolerance))
	}
	return u
}

func (u union) holds(at []float64) bool {
	var analog []float64
	for _, slot := range u.analog {
		analog = append(analog, at[slot])
	}
	return slices.ContainsFunc(u.bodies, func(b *body) bool {
		for k, slot := range u.discrete {
			if forgotten := slot == u.mode && width(b.box[slot]) > 0; !forgotten && b.exact[k].Near() != at[slot] {
				return false
			}
		}
		for slot, live := range u.Live {
			if live && !inside(at[slot], b.box[slot], b.tolerance) {
				return false
			}
		}
		return b.holds(analog)
	})
}

// onRim returns simulators at some states near the boundaries of a set's pieces.
func (r random) onRim(l *Plant, x plant.Set, tries int) (runs []*simulator) {
	for range tries {
		z := piecesOf(x)[r.IntN(x.Pieces())]
		values := r.rim(z)
		if values == nil {
			continue
		}
		s := &simulator{Loop: l.Loop, at: make([]float64, len(z.box))}
		for slot, side := range z.box[:l.mode] {
			if !l.Live[slot] && width(side) > 0 {
				s.at[slot] = r.in(meet(side, within(1e3)))
			}
		}
		for i, slot := range l.analog {
			s.at[slot] = values[i]
		}
		for k, slot := range l.discrete {
			s.at[slot] = z.exact[k].Near()
		}
		runs = append(runs, s)
	}
	return runs
}

func TestSetsHoldEveryRun(t *testing.T) {
	for i, loop := range loops {
		for level := range effort.Tactics {
			t.Run(fmt.Sprintf("%s/tactic %d", loop.name, level), func(t *testing.T) {
				follow(t, open(t, loop.text, loop.start, level), seeded(100*i+level))
			})
		}
	}
}

// follow checks runs from the start. Those soon lie deep inside the sets, so each step also takes fresh ones from the rim.
func follow(t *testing.T, l *Plant, r random) {
	const mostSteps, mostWork, wholeRuns, rimRuns = 24, 6_000_000, 8, 24
	goal := lower.Close(l.Source).Goal
	x := l.Space()
	runs := r.onRim(l, x, wholeRuns)
	checked := 0
	for step := 1; step <= mostSteps && (step <= 3 || l.Work() < mostWork); step++ {
		if step > mostSteps/2 || l.Work() > mostWork/2 {
			starve(t, l.level)
		}
		rim := r.onRim(l, x, rimRuns)
		mustHold := func(what string, u union, s *simulator) {
			checked++
			if !u.holds(s.at) {
				t.Fatalf("step %d: %s loses %v, after the inputs %v", step, what, s.at, s.inputs)
			}
		}
		there := unionOf(t, l, l.Where(x, goal), simulationError)
		for _, s := range rim {
			if s.test(l.Source.Goal) {
				mustHold("Where", there, s)
			}
		}
		image := l.Image(x, &plant.Action{})
		x = image.Coarsen(l.Pieces())
		fine, coarse := unionOf(t, l, image, simulationError), unionOf(t, l, x, simulationError)
		stops := func(s *simulator) bool { return !s.step(r, 1) }
		runs, rim = slices.DeleteFunc(runs, stops), slices.DeleteFunc(rim, stops)
		for _, s := range slices.Concat(runs, rim) {
			mustHold("Image", fine, s)
		}
		if image.Pieces() > x.Pieces() {
			for _, s := range slices.Concat(runs, r.onRim(l, image, rimRuns)) {
				mustHold("Coarsen", coarse, s)
			}
		}
	}
	if checked < 2*rimRuns {
		t.Errorf("only %d states are checked", checked)
	}
}

// starve leaves a tactic so few generators that a short run has to reduce them.
func starve(t *testing.T, level int) {
	tactic := &effort.Tactics[level]
	before := *tactic
	t.Cleanup(func() { *tactic = before })
	tactic.Generators, tactic.GeneratorsPerRow = 0, 1
}

func TestIntegrationEnclosesClosedForms(t *testing.T) {
	for _, c := range []struct {
		rate     string
		solution func(x, t float64) float64
	}{
		{"-x^2", func(x, t float64) float64 { return x / (1 + x*t) }},
		{"x^2/4", func(x, t float64) float64 { return x / (1 - x*t/4) }},
		{"x*(1 - x)", func(x, t float64) float64 { return 1 / (1 + (1/x-1)*math.Exp(-t)) }},
		{"sqrt(x)", func(x, t float64) float64 { return math.Pow(math.Sqrt(x)+t/2, 2) }},
		{"1/x", func(x, t float64) float64 { return math.Sqrt(x*x + 2*t) }},
		{"exp(-x)", func(x, t float64) float64 { return math.Log(math.Exp(x) + t) }},
		{"-sin(x)", func(x, t float64) float64 { return 2 * math.Atan(math.Tan(x/2)*math.Exp(-t)) }},
		{"cos(t)", func(x, t float64) float64 { return x + math.Sin(t) }},
		{"-t*x", func(x, t float64) float64 { return x * math.Exp(-t*t/2) }},
		{"x0*x", func(x, t float64) float64 { return x * math.Exp(x*t) }},
		// These are linear where they run, so only the series errs.
		{"2*abs(x)", func(x, t float64) float64 { return x * math.Exp(2*t) }},
		{"-30*max(x, -100)", func(x, t float64) float64 { return x * math.Exp(-30*t) }},
		{"max(x, 1)", func(x, t float64) float64 {
			if x+t < 1 {
				return x + t
			}
			return max(x, 1) * math.Exp(t-max(1-x, 0))
		}},
	} {
		for _, period := range []span{point(0.5), {Lo: 0.375, Hi: 0.5}} {
			for _, start := range []span{point(0.75), {Lo: 0.75, Hi: 0.76}, {Lo: 0.625, Hi: 1.125}} {
				// The reset ties x to x0, so that the set has to hold the graph of the solution and not only its range.
				text := fmt.Sprintf(`state x, x0  period in [%v, %v]  sensor { first = x0 }  controller { reset x := first }
					mode M { x' = %s  x0' = 0 }  goal { x > 0 }`, period.Lo, period.Hi, c.rate)
				for _, level := range []int{0, len(effort.Tactics) - 1} {
					l := open(t, text, map[string]span{"x0": start}, level)
					r := seeded(level)
					image := l.Image(l.Space(), &plant.Action{})
					u := unionOf(t, l, image, 1e-12)
					seen := point(c.solution(start.Lo, period.Lo))
					for range 40 {
						x0, duration := r.in(start), r.in(period)
						x := c.solution(x0, duration)
						seen = seen.Hull(point(x))
						if !u.holds([]float64{x, x0, 0}) {
							t.Fatalf("x' = %s, tactic %d: the image of %v loses %v, from %v after %v", c.rate, level, start, x, x0, duration)
						}
					}
					// A varying period multiplies the rates, which is loose where they are stiff.
					if got := hullOf(piecesOf(image))[0]; period.Lo == period.Hi && width(got) > 2*width(seen)+0.1 {
						t.Errorf("x' = %s, tactic %d: from %v for %v, the solutions span %v, but the image %v", c.rate, level, start, period, seen, got)
					}
				}
			}
		}
	}
}

func TestASolutionThatEscapesRejectsItsCell(t *testing.T) {
	l := open(t, "state x  mode M { x' = x^2 }  goal { x < 0 }", map[string]span{"x": {Lo: 0.5, Hi: 2}}, 0)
	if !rejects(l) {
		t.Error("the cell is kept, though its solutions have no bound")
	}
}
