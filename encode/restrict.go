package encode

import (
	"slices"

	"sdsynth/internal/poly"
	"sdsynth/model"
	"sdsynth/ode"
)

// Part is a controller condition together with a formula over the plant's states.
type Part struct {
	Cond   *Cond
	Region *model.Expr
}

type partKey struct {
	cond    *Cond
	formula *model.Expr
}

var everywhere = model.Bool(true)

// Restrict splits "c and f" into parts, for a quantifier-free f that may mix
// controller and plant. The parts are exact, except that a comparison between a
// state and a variable that c does not fix leaves only its two projections.
func (a *Automaton) Restrict(c *Cond, f *model.Expr) []Part {
	if !f.Uses(model.OpVar, model.OpSensor, model.OpMode) {
		return []Part{{c, a.plantRegion(f)}}
	}
	if !f.Uses(model.OpState, model.OpSensor) && c.IsPoint() {
		v := c.valuation(nil)
		if holds, err := v.Holds(f); err == nil && holds {
			return []Part{{c, everywhere}}
		} else if err == nil {
			return nil
		}
	}
	key := partKey{c, f}
	parts, known := a.parts[key]
	if !known {
		parts = a.restrict(c, c.fill(f))
		a.parts[key] = parts
	}
	return parts
}

// plantRegion returns the region of a formula about the plant alone, at the same address each time.
func (a *Automaton) plantRegion(f *model.Expr) *model.Expr {
	if !f.IsPartial() {
		return f
	}
	key := partKey{nil, f}
	if a.parts[key] == nil {
		a.parts[key] = []Part{{Region: poly.Region(f)}}
	}
	return a.parts[key][0].Region
}

// fill puts into f what c fixes.
func (c *Cond) fill(f *model.Expr) *model.Expr {
	return f.Rewrite(func(x *model.Expr) *model.Expr {
		switch {
		case x.Op == model.OpVar && c.box[x.Index].IsPoint():
			return model.Number(c.box[x.Index].Lo)
		case x.Op == model.OpSensor && c.sensors[x.Index] != ode.Unknown:
			return model.Bool(c.sensors[x.Index] == ode.True)
		case x.Op == model.OpMode && c.mode != anyMode:
			return model.Bool(c.mode == x.Index)
		}
		return nil
	})
}

func (a *Automaton) restrict(c *Cond, f *model.Expr) []Part {
	// Conjuncts about the plant alone are no business of Z3.
	var plant, rest []*model.Expr
	for _, conjunct := range f.Operands(model.OpAnd) {
		switch {
		case conjunct.Op == model.OpFalse:
			return nil
		case conjunct.Uses(model.OpVar, model.OpSensor, model.OpMode):
			rest = append(rest, conjunct)
		default:
			plant = append(plant, conjunct)
		}
	}
	common := poly.Region(model.And(plant...))
	if len(rest) == 0 {
		return []Part{{c, a.region(common)}}
	}
	defer a.z.Scope()()
	cubes, err := a.cubes(a.Term(model.And(a.Formula(c), model.And(rest...))))
	if err != nil {
		a.gaveUp = err
		return []Part{{c, a.region(common)}}
	}
	var parts []Part
	for _, q := range cubes {
		var projections []*model.Expr
		for _, projection := range a.projection(q, model.OpVar) {
			projections = append(projections, cube{mode: anyMode, bounds: projection.bounds}.formula(a.problem))
		}
		region := a.region(model.And(common, model.Or(projections...)))
		for _, cond := range a.fromCubes(a.projection(q, model.OpState)) {
			if part := (Part{cond, region}); !slices.Contains(parts, part) {
				parts = append(parts, part)
			}
		}
	}
	return parts
}

// projection returns cubes that cover q without mentioning one kind of name.
func (a *Automaton) projection(q cube, kind model.Op) []cube {
	hidden := func(x *model.Expr) bool { return x.Uses(kind) }
	mixed := q.filter(func(x *model.Expr) bool { return x.Uses(model.OpVar) && x.Uses(model.OpState) })
	if len(mixed.bounds) > 0 {
		a.projected = true
		cubes, err := a.projectCube(q, hidden)
		if err == nil {
			return cubes
		}
		a.gaveUp = err
	}
	return []cube{q.filter(func(x *model.Expr) bool { return !hidden(x) })}
}

// region returns one address for each formula, so that the plant solves it once.
func (a *Automaton) region(f *model.Expr) *model.Expr {
	text := poly.Identity(f)
	if a.regions[text] == nil {
		a.regions[text] = f
	}
	return a.regions[text]
}
