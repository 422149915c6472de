package replay

import (
	"context"
	"math"
	"math/big"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/model"
)

// This file turns a script that nearly meets some equalities into one that meets them exactly. It only proposes: all ends in Certify.

const (
	searchRadius = 1e-7 // a tie is found if it is within this share of the choices
	nearZero     = 1e-3 // the share of its range that stands for the size of a smaller choice
	maxInputs    = 200  // of a run's latest, that may be moved

	fairPivot = 1e-3 // the least share of its row's largest entry that a pivot may have
	zeroRow   = 1e-6 // a row that elimination shrinks to this share depends on the earlier ones

	floatDigits  = 17    // are enough for any float64
	floatError   = 1e-15 // a few roundings, relative to a number's size
	maxExactInt  = 1e15  // whole numbers up to this are exact in a float64
	maxMagnitude = 1e100 // a step of Newton's method that goes further has diverged

	// The radius of a root's interval is the first power of 10 that reaches all of these.
	leastRadius      = 1e-100
	leastRadiusShare = 1e-11 // of the choice's size
	safetyFactor     = 20    // times the error of Newton's step

	maxChance = 1e-2 // that a fraction is as near as it is by accident
)

// mayTie reports whether a run may have to meet some equality that rounded numbers miss.
func mayTie(p *model.Problem) (found bool) {
	visit := func(x *model.Expr) {
		found = found || (x.Op == model.OpEq || x.Op == model.OpNe) && x.Uses(model.OpState, model.OpReading)
	}
	model.And(p.Always, p.Goal).Walk(visit)
	for _, sensor := range p.Sensors {
		sensor.Value.Walk(visit)
	}
	model.WalkStmts(p.Controller, func(s model.Stmt) {
		if s.Kind == model.If {
			s.Expr.Walk(visit)
		}
	})
	box := NewStartBox(p)
	if !box.Whole {
		p.Init.Walk(visit)
	}
	return found || lower.HasFreePeriod(p) || slices.ContainsFunc(box.Inner, num.Span.Empty)
}

// CertifyNear is Certify for a script whose numbers are rounded. If that fails, it tries the run nearby that meets
// its ties exactly: with fractions if those will do, and otherwise with roots. The fault is that of the script itself.
func CertifyNear(ctx context.Context, p *model.Problem, script Script, options Options) (*Run, *Fault) {
	if !mayTie(p) {
		return Certify(ctx, p, script, options)
	}
	// More bits seldom decide a tie, and would take far longer than a root.
	run, fault := Certify(ctx, p, script, Options{MaxPrec: num.Double})
	if fault == nil {
		return run, nil
	}
	if run := sharpen(ctx, p, script); run != nil {
		return run, nil
	}
	if fault.Certain || fault.tie || lower.HasFreePeriod(p) {
		return run, fault
	}
	return Certify(ctx, p, script, options)
}

// system is the ties of a script, as linear equations in the moves of some choices: centres + slopes·moves = 0, give or take errors.
type system struct {
	slopes          [][]float64
	centres, errors []float64
}

func sharpen(ctx context.Context, p *model.Problem, script Script) *Run {
	choices := freeChoices(p, script)
	ties := probe(ctx, p, script, choices)
	if ties == nil || len(ties.slopes) == 0 {
		return nil
	}
	chosen := pivots(ties.slopes)
	if len(chosen) < len(ties.slopes) {
		return nil
	}
	slices.Sort(chosen)
	var unknowns []Root
	for _, k := range chosen {
		unknowns = append(unknowns, choices[k])
	}
	// The other choices are best short, which also keeps a rational solution's denominator small.
	for _, digits := range []int{2, 4, 7, floatDigits} {
		near, shifted := script.clone(), *ties
		changed := shifted.shorten(&near, choices, chosen, digits)
		shifted.solve(&near, unknowns, chosen)
		if run := refine(ctx, p, near, unknowns); run != nil || !changed || ctx.Err() != nil {
			return run
		}
	}
	return nil
}

// radius returns a share of a choice's size, or for one near 0 of a small part of its range.
func radius(x float64, domain num.Span, share float64) float64 {
	return share * max(math.Abs(x), nearZero*min(domain.Width(), 1))
}

// freeChoices lists, with their ranges, the choices that are not at an end of those. Of a long run's inputs it takes the latest.
func freeChoices(p *model.Problem, script Script) (choices []Root) {
	add := func(r Root, domain num.Span) {
		x := script.Place(r).Near()
		if room := 2 * radius(x, domain, searchRadius); domain.Lo.Near() < x-room && x+room < domain.Hi.Near() {
			r.Lo, r.Hi = domain.Lo, domain.Hi
			choices = append(choices, r)
		}
	}
	box, free := NewStartBox(p), lower.FreeStarts(p)
	for i, side := range box.Inner {
		name := p.Symbol(model.OpState, min(i, len(p.States)-1))
		if i >= len(p.States) {
			name = p.Symbol(model.OpVar, i-len(p.States))
		}
		if side.Empty() {
			side = num.Line() // it equals an irrational number
		}
		if name.Op == model.OpState || p.Init.Mentions(name) || slices.Contains(free, name.Name) {
			add(Root{Name: name}, side)
		}
	}
	period := Inside(p.Period)
	for k, step := range script.Steps {
		for i := 0; i < len(p.Inputs) && (len(script.Steps)-k-1)*len(p.Inputs) < maxInputs; i++ {
			domain := Inside(p.Inputs[i].Domain)
			rule := script.ruleOf(p, i)
			if rule != nil && (rule.Values != nil || k%rule.Every != 0) {
				continue
			}
			if rule != nil && rule.Value.Op != model.OpInput {
				domain = num.Line() // the replay tests it against the parameters
			}
			add(Root{Step: k + 1, Name: p.Symbol(model.OpInput, i)}, domain)
		}
		if p.Anytime && k == len(script.Steps)-1 {
			period.SetEnd(num.Down, num.Num{}, false)
		}
		if step.Period != nil {
			add(Root{Step: k + 1}, period)
		}
	}
	slices.SortFunc(choices, compareRoots)
	return choices[max(0, len(choices)-MaxRoots):]
}

// probe replays a script with an interval round each of some choices, and returns the ties that it meets.
// It is nil if the run fails even so.
func probe(ctx context.Context, p *model.Problem, script Script, choices []Root) *system {
	var radii []float64
	script.Roots = slices.Clone(choices)
	for k, choice := range choices {
		x := *script.Place(choice)
		radii = append(radii, radius(x.Near(), num.Closed(choice.Lo, choice.Hi), searchRadius))
		reach := decimal(radii[k], 1)
		script.Roots[k].Lo, script.Roots[k].Hi, radii[k] = x.Sub(reach), x.Add(reach), reach.Near()
	}
	r := newReplayer(ctx, p, script, Options{probe: true}, num.Double)
	if len(choices) == 0 || r.replay(ctx) != nil {
		return nil
	}
	s := &system{}
	s.slopes, s.centres, s.errors = r.ties.Linear()
	for _, row := range s.slopes {
		floats.Div(row, radii)
	}
	return s
}

// decimal rounds a finite x to some significant digits.
func decimal(x float64, digits int) num.Num {
	value, _ := num.Parse(strconv.FormatFloat(x, 'e', digits-1, 64))
	return value
}

// pivots chooses an unknown for each equation, by Gaussian elimination: the latest that has a fair say in it.
// It stops at an equation that has none.
func pivots(slopes [][]float64) (chosen []int) {
	var done [][]float64
	for _, original := range slopes {
		row := slices.Clone(original)
		for i, k := range chosen {
			floats.AddScaled(row, -row[k]/done[i][k], done[i])
			row[k] = 0
		}
		largest := floats.Norm(row, math.Inf(1))
		if !(largest > zeroRow*floats.Norm(original, math.Inf(1))) {
			return chosen
		}
		k := len(row) - 1
		for math.Abs(row[k]) < fairPivot*largest {
			k--
		}
		chosen, done = append(chosen, k), append(done, row)
	}
	return chosen
}

// shorten rounds the choices that are not chosen, and shifts the equations to suit. It reports whether any has changed.
func (s *system) shorten(script *Script, choices []Root, chosen []int, digits int) (changed bool) {
	s.centres = slices.Clone(s.centres)
	for k, choice := range choices {
		x := script.Place(choice)
		short := decimal(x.Near(), digits)
		if slices.Contains(chosen, k) || short.Near() == x.Near() || !choice.Lo.Less(short) || !short.Less(choice.Hi) {
			continue
		}
		for i, row := range s.slopes {
			s.centres[i] += row[k] * short.Sub(*x).Near()
		}
		*x, changed = short, true
	}
	return changed
}

// solve takes a step of Newton's method in the unknowns, which have some columns. It returns how far each may be from the solution, or nil.
func (s *system) solve(script *Script, unknowns []Root, columns []int) (doubts []float64) {
	n := len(unknowns)
	if len(s.slopes) != n {
		return nil
	}
	a := mat.NewDense(n, n, nil)
	for i, row := range s.slopes {
		for j, k := range columns {
			a.Set(i, j, row[k])
		}
	}
	var inverse mat.Dense
	if inverse.Inverse(a) != nil {
		return nil
	}
	for j, unknown := range unknowns {
		x, doubt := script.Place(unknown), 0.0
		moved := x.Near() - floats.Dot(inverse.RawRowView(j), s.centres)
		for i, err := range s.errors {
			doubt += math.Abs(inverse.At(j, i)) * err
		}
		if !(math.Abs(moved)+doubt < maxMagnitude) {
			return nil
		}
		*x, doubts = decimal(moved, floatDigits), append(doubts, doubt)
	}
	return doubts
}

// refine solves for the unknowns of a script that is near a solution, and certifies the result.
func refine(ctx context.Context, p *model.Problem, script Script, unknowns []Root) *Run {
	ties, columns := probe(ctx, p, script, unknowns), make([]int, len(unknowns))
	for k := range columns {
		columns[k] = k
	}
	if ties == nil {
		return nil
	}
	doubts := ties.solve(&script, unknowns, columns)
	if doubts == nil {
		return nil
	}
	mixed := script.clone() // has fractions in place of the roots that seem to be such
	for k, root := range unknowns {
		x := script.Place(root)
		size := radius(x.Near(), num.Closed(root.Lo, root.Hi), 1)
		reach := max(leastRadiusShare*size, safetyFactor*doubts[k], leastRadius)
		unit := num.Int(10).Pow(int64(math.Ceil(math.Log10(reach))))
		exact, isFraction := fraction(x.Near(), 2*doubts[k]+floatError*size)
		tenth := unit.Quo(num.Int(10))
		*x = x.Add(tenth.Quo(num.Int(2))).Multiple(tenth, num.Down) // the nearest multiple
		root.Lo, root.Hi = x.Sub(unit), x.Add(unit)
		script.Roots = append(script.Roots, root)
		if isFraction {
			*mixed.Place(root) = exact
		} else {
			*mixed.Place(root) = *x
			mixed.Roots = append(mixed.Roots, root)
		}
	}
	candidates := []Script{mixed}
	if len(mixed.Roots) != len(script.Roots) {
		candidates = append(candidates, script)
	}
	for _, candidate := range candidates {
		if run, fault := Certify(ctx, p, candidate, Options{MaxPrec: num.Double}); fault == nil {
			return run
		}
	}
	return nil
}

// fraction returns a fraction within some doubt of x, if one has a denominator too small for that to be chance.
func fraction(x, doubt float64) (num.Num, bool) {
	// These are the convergents of the continued fraction.
	top, bottom, earlierTop, earlierBottom := 1.0, 0.0, 0.0, 1.0
	for rest := x; math.Abs(rest) < maxExactInt; {
		whole := math.Floor(rest)
		top, bottom, earlierTop, earlierBottom = whole*top+earlierTop, whole*bottom+earlierBottom, top, bottom
		if bottom*bottom*doubt > maxChance || math.Abs(top) > maxExactInt {
			break
		}
		if math.Abs(top/bottom-x) <= doubt {
			return num.Rat(big.NewRat(int64(top), int64(bottom))), true
		}
		rest = 1 / (rest - whole)
	}
	return num.Num{}, false
}
