package eval

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/interval"
)

const cornerBits = 4 // so many inputs are tried at both of their ends

// SearchInputs bisects the domains of p's inputs, for at most budget boxes. It
// returns True with inputs at which f holds on the whole of env, or False if
// there are none anywhere on env. It overwrites env.Inputs.
func (env *Env) SearchInputs(p *model.Problem, f *model.Expr, budget int) (Truth, []num.Num) {
	return env.searchInputs(p, f, env.Holds, budget)
}

// SearchRegion is SearchInputs for a positive region.
func SearchRegion(env *Env, p *model.Problem, region *model.Expr, budget int) Truth {
	verdict, _ := env.searchInputs(p, region, env.inRegion, budget)
	return verdict
}

func (env *Env) searchInputs(p *model.Problem, f *model.Expr, holds func(*model.Expr) Truth, budget int) (Truth, []num.Num) {
	holdsAt := func(inputs []num.Num) bool {
		env.Inputs = Points(inputs, env.Prec)
		return holds(f) == True
	}
	var used []int
	f.Walk(func(e *model.Expr) {
		if e.Op == model.OpInput && !slices.Contains(used, e.Index) {
			used = append(used, e.Index)
		}
	})
	whole := env.inputBox(p)
	type part struct {
		box   []interval.Real
		depth int
	}
	verdict, queue := False, []part{{whole, 0}}
	for ; len(queue) > 0 && budget > 0; queue, budget = queue[1:], budget-1 {
		box := queue[0].box
		env.Inputs = box
		if holds(f) == False {
			continue
		}
		if point := innerPoint(box); holdsAt(point) {
			return True, point
		}
		if len(used) == 0 {
			return Unknown, nil
		}
		i := used[queue[0].depth%len(used)]
		s := num.Closed(box[i].Lo, box[i].Hi)
		if !slices.ContainsFunc(used, func(j int) bool { return !Narrow(num.Closed(box[j].Lo, box[j].Hi), env.Prec) }) {
			verdict = Unknown
			continue
		}
		halves := [][2]num.Num{{s.Lo, s.Hi}}
		if !s.IsPoint() {
			at := SplitPoint(s)
			halves = [][2]num.Num{{s.Lo, at}, {at, s.Hi}}
		}
		for _, half := range halves {
			next := slices.Clone(box)
			next[i].Lo, next[i].Hi = half[0], half[1]
			queue = append(queue, part{next, queue[0].depth + 1})
		}
	}
	if len(queue) == 0 {
		return verdict, nil
	}
	return searchCorners(whole, used, holdsAt)
}

// searchCorners tries the ends of some inputs. At the edge of what inputs can do, only an extreme input does it.
func searchCorners(whole []interval.Real, used []int, holdsAt func([]num.Num) bool) (Truth, []num.Num) {
	for corner := range 1 << min(len(used), cornerBits) {
		point := innerPoint(whole)
		for bit, i := range used {
			if end := whole[i].End(num.Dir(corner>>bit&1*2 - 1)); !end.IsInf() {
				point[i] = end
			}
		}
		if holdsAt(point) {
			return True, point
		}
	}
	return Unknown, nil
}

func innerPoint(box []interval.Real) []num.Num {
	point := make([]num.Num, len(box))
	for i, x := range box {
		point[i] = num.Closed(x.Lo, x.Hi).Inner()
	}
	return point
}

// SetInputs gives the inputs exact values.
func (env *Env) SetInputs(values []num.Num) {
	env.Inputs = env.Inputs[:0]
	for _, x := range values {
		env.Inputs = append(env.Inputs, interval.Point(x, env.Prec))
	}
}

// Points returns exact values as intervals.
func Points(values []num.Num, prec int) []interval.Real {
	points := make([]interval.Real, len(values))
	for i, x := range values {
		points[i] = interval.Point(x, prec)
	}
	return points
}
