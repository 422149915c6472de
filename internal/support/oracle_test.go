package support_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// loop is an affine system both as numbers and as text. Its coordinates are the states, a variable, a reading, two inputs and 1.
type loop struct {
	names []string
	// rates has a row for each state. The others are rows over the coordinates too; reset, for the first state, may be nil.
	rates                        [][]float64
	reading, update, reset, form []float64
	lo, hi                       []float64 // of each coordinate: at the start, or at every step
	period                       float64
	anytime                      bool
	least, most                  int
}

func drawLoop(seed int) *loop {
	r := rand.New(rand.NewPCG(1, uint64(seed)))
	n := []int{1, 2, 3, 5, 9, 14}[r.IntN(6)]
	variable, reading, input, one := n, n+1, n+2, n+4
	l := &loop{period: []float64{0.125, 0.5, 1}[r.IntN(3)], anytime: seed%2 == 1, most: 1 + r.IntN(8)}
	l.least = []int{0, 1, l.most, r.IntN(l.most + 1)}[r.IntN(4)]
	for i := range n {
		l.names = append(l.names, fmt.Sprint("x", i))
	}
	l.names = append(l.names, "v", "r", "noise", "load", "1")
	number := func() float64 { return math.Round(32*r.NormFloat64()) / 64 }
	row := func(states int, others ...int) []float64 {
		weights := make([]float64, len(l.names))
		for range states {
			weights[r.IntN(n)] = number()
		}
		for _, j := range others {
			weights[j] = number()
		}
		return weights
	}
	for i := range n {
		l.rates = append(l.rates, row(3, variable, input+r.IntN(2), one))
		l.rates[i][i] -= []float64{0, 0.5, 1, 1, 30}[r.IntN(5)]
	}
	if n > 1 && r.IntN(2) == 0 {
		l.rates[0][1], l.rates[1][0] = 4, -4 // so that extremes fall between the samples
	}
	l.reading = row(2, input, one)
	l.update = row(0, variable, reading, one)
	l.form = row(2, variable)
	l.form[0] = 1
	if r.IntN(3) == 0 {
		l.reset = row(0, variable, reading, one)
	}
	for range l.names {
		lo := number()
		l.lo = append(l.lo, lo)
		l.hi = append(l.hi, lo+[]float64{0, 0.125, 0.5}[r.IntN(3)])
	}
	l.hi[input] = l.lo[input] + 0.25
	return l
}

func (l *loop) sum(weights []float64) string {
	terms := []string{"0"}
	for j, weight := range weights {
		if weight != 0 {
			terms = append(terms, fmt.Sprintf("%v*%s", weight, l.names[j]))
		}
	}
	return strings.Join(terms, " + ")
}

// text has a goal in which $ stands for the form.
func (l *loop) text(goal string) string {
	n := len(l.rates)
	within := func(j int) string { return fmt.Sprintf("%s in [%v, %v]", l.names[j], l.lo[j], l.hi[j]) }
	controller := "v := " + l.sum(l.update)
	flow := ""
	init := within(n)
	if l.reset != nil {
		controller += "  reset x0 := " + l.sum(l.reset)
	}
	for i, rate := range l.rates {
		flow += fmt.Sprintf("x%d' = %s\n", i, l.sum(rate))
		init += " and " + within(i)
	}
	goal = "{ " + strings.ReplaceAll(goal, "$", l.sum(l.form)) + " }"
	if l.anytime {
		goal = "anytime " + goal
	}
	const layout = `state %s  var v  input %s  input %s  period %v
sensor { r = %s }
controller { %s }
mode M { %s }
init { %s }
goal %s
steps %d..%d`
	return fmt.Sprintf(layout, strings.Join(l.names[:n], ", "), within(n+2), within(n+3), l.period,
		l.sum(l.reading), controller, flow, init, goal, l.least, l.most)
}

const instantsPerPeriod = 256

// values returns the form wherever a run may end. The choices are the start's states and variable, and then each step's inputs.
func (l *loop) values(tick *mat.Dense, choices []float64) (values []float64) {
	n := len(l.rates)
	at, next := make([]float64, len(l.names)), make([]float64, n)
	copy(at, choices[:n+1])
	at[n+4] = 1
	if l.least == 0 {
		values = append(values, floats.Dot(l.form, at))
	}
	for step := 1; step <= l.most; step++ {
		copy(at[n+2:n+4], choices[n+2*step-1:])
		at[n+1] = floats.Dot(l.reading, at)
		at[n] = floats.Dot(l.update, at)
		if l.reset != nil {
			at[0] = floats.Dot(l.reset, at)
		}
		for k := 0; ; k++ {
			if step >= l.least && (l.anytime || k == instantsPerPeriod) {
				values = append(values, floats.Dot(l.form, at))
			}
			if k == instantsPerPeriod {
				break
			}
			for i := range next {
				next[i] = floats.Dot(tick.RawRowView(i), at)
			}
			copy(at, next)
		}
	}
	return values
}

// extremes returns the range of the form over all runs, by superposition of one simulation for each choice, and its range at the start.
func (l *loop) extremes() (whole, start [2]float64) {
	n := len(l.rates)
	var tick mat.Dense
	generator := mat.NewDense(n+5, n+5, slices.Concat(slices.Concat(l.rates...), make([]float64, 5*(n+5))))
	generator.Scale(l.period/instantsPerPeriod, generator)
	tick.Exp(generator)
	choices := func(ends []float64) []float64 { return slices.Concat(ends[:n+1], slices.Repeat(ends[n+2:n+4], l.most)) }
	base := l.values(&tick, choices(l.lo))
	lows, highs := slices.Clone(base), slices.Clone(base)
	for j, hi := range choices(l.hi) {
		varied := choices(l.lo)
		varied[j] = hi
		for k, x := range l.values(&tick, varied) {
			lows[k] += min(x-base[k], 0)
			highs[k] += max(x-base[k], 0)
		}
	}
	start = [2]float64{math.Inf(1), math.Inf(-1)}
	if l.least == 0 {
		start = [2]float64{lows[0], highs[0]}
	}
	return [2]float64{slices.Min(lows), slices.Max(highs)}, start
}
