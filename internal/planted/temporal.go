package planted

import (
	"fmt"
	"math/rand/v2"
)

// Temporal is a random requirement, with a judge that follows the definitions word for word.
type Temporal struct {
	op          string // "" for an atom
	atom        int
	text        string
	first, last int // in samples; last is -1 if there is no window
	args        []*Temporal
}

var temporalWords = []string{"not", "and", "or", "implies", "always", "eventually", "until", "historically", "once", "since"}

// NewTemporal returns a formula over some conditions, whose windows end by some sample. Most are an "always" of something.
func NewTemporal(r *rand.Rand, atoms []string, depth, longest int) *Temporal {
	f := drawTemporal(r, atoms, depth, longest)
	if r.IntN(3) == 0 {
		return f
	}
	whole := &Temporal{op: "always", last: -1, args: []*Temporal{f}}
	if r.IntN(3) == 0 {
		whole.first = r.IntN(3)
		whole.last = whole.first + r.IntN(longest)
	}
	return whole
}

func drawTemporal(r *rand.Rand, atoms []string, depth, longest int) *Temporal {
	if depth == 0 || r.IntN(5) == 0 {
		i := r.IntN(len(atoms))
		return &Temporal{atom: i, text: atoms[i]}
	}
	f := &Temporal{op: temporalWords[r.IntN(len(temporalWords))], args: []*Temporal{drawTemporal(r, atoms, depth-1, longest)}}
	switch f.op {
	case "and", "or", "implies", "until", "since":
		f.args = append(f.args, drawTemporal(r, atoms, depth-1, longest))
	}
	f.first = r.IntN(2) * r.IntN(longest+1)
	f.last = f.first + r.IntN(longest+1-f.first)
	if f.op != "eventually" && f.op != "until" && r.IntN(5) == 0 {
		f.first, f.last = 0, -1
	}
	return f
}

// Text writes the formula for a period.
func (f *Temporal) Text(period float64) string {
	word := f.op
	switch f.op {
	case "":
		return f.text
	case "not", "and", "or", "implies":
	default:
		if f.last >= 0 {
			word += fmt.Sprintf("[%v, %v]", float64(f.first)*period, float64(f.last)*period)
		}
	}
	if len(f.args) == 1 {
		return fmt.Sprintf("%s (%s)", word, f.args[0].Text(period))
	}
	return fmt.Sprintf("(%s) %s (%s)", f.args[0].Text(period), word, f.args[1].Text(period))
}

// Violated reports whether a run makes the formula false. Each sample has the truth of each atom.
func (f *Temporal) Violated(samples [][]bool) bool {
	return (&kleene{samples, map[moment]int{}}).value(f, 0) < 0
}

type moment struct {
	f      *Temporal
	sample int
}

// kleene has -1 for false, 0 for unknown and 1 for true.
type kleene struct {
	samples [][]bool
	known   map[moment]int
}

// farBeyond is more than the windows of any formula here look back.
const farBeyond = 40

func (e *kleene) value(f *Temporal, k int) int {
	value, known := e.known[moment{f, k}]
	if !known {
		value = e.work(f, k)
		e.known[moment{f, k}] = value
	}
	return value
}

func (e *kleene) work(f *Temporal, k int) int {
	switch f.op {
	case "":
		if k >= len(e.samples) {
			return 0
		}
		if e.samples[k][f.atom] {
			return 1
		}
		return -1
	case "not":
		return -e.value(f.args[0], k)
	case "and":
		return min(e.value(f.args[0], k), e.value(f.args[1], k))
	case "or":
		return max(e.value(f.args[0], k), e.value(f.args[1], k))
	case "implies":
		return max(-e.value(f.args[0], k), e.value(f.args[1], k))
	}
	return e.overWindow(f, k)
}

// overWindow returns the value of a temporal operator.
func (e *kleene) overWindow(f *Temporal, k int) int {
	direction, last := 1, f.last
	if f.op == "historically" || f.op == "once" || f.op == "since" {
		direction = -1
	}
	if last < 0 {
		last = max(len(e.samples)+farBeyond-k, 0)
		if direction < 0 {
			last = k
		}
	}
	all, some := 1, -1
	way := 1 // the left operand of "until" or "since", at all the samples passed
	for distance := 0; distance <= last && k+direction*distance >= 0; distance++ {
		at := k + direction*distance
		if distance >= f.first {
			value := e.value(f.args[len(f.args)-1], at)
			all, some = min(all, value), max(some, min(value, way))
		}
		if len(f.args) == 2 {
			way = min(way, e.value(f.args[0], at))
		}
	}
	if f.op == "always" || f.op == "historically" {
		return all
	}
	return some
}
