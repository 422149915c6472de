package picture

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"sdsynth/internal/text"
	"sdsynth/model"
)

// Limits that keep a picture of a large problem on one page, unless the user names the signals.
const (
	maxStates  = 10
	maxVars    = 4
	maxInputs  = 4
	maxSensors = 8
	maxModes   = 8
)

// maxChoices is how many signals an error lists.
const maxChoices = 12

// signalsOf returns all that a picture can show of a problem. One leaf stands for the mode.
func signalsOf(p *model.Problem) []*model.Expr {
	var list []*model.Expr
	add := func(op model.Op, count int) {
		for i := range count {
			if x := p.Symbol(op, i); p.Origin.Shows(x.Name) && !p.IsHelper(x.Name) {
				list = append(list, x)
			}
		}
	}
	add(model.OpState, len(p.States))
	add(model.OpVar, len(p.Vars))
	add(model.OpReading, len(p.Readings))
	list = append(list, model.Leaf(model.OpMode, 0, "mode"))
	add(model.OpSensor, len(p.Sensors))
	add(model.OpInput, len(p.Inputs))
	return list
}

// CheckSignals reports the first name that is no signal of a problem.
func CheckSignals(p *model.Problem, names []string) error {
	known := namesOf(signalsOf(p))
	for _, name := range names {
		if slices.ContainsFunc(known, func(signal string) bool { return covers(name, signal) }) {
			continue
		}
		choices := "choose from " + strings.Join(known[:min(len(known), maxChoices)], ", ")
		if len(known) > maxChoices {
			choices += ", ..."
		}
		return fmt.Errorf("--signals: the problem has no signal %q; %s", name, cmp.Or(text.Suggest(name, known), choices))
	}
	return nil
}

// covers reports that a name is that of a signal, or of an array that holds it.
func covers(name, signal string) bool { return signal == name || strings.HasPrefix(signal, name+"[") }

// shown returns the signals to draw, in order, and how many more there are that might be expected.
func (s *Scene) shown() (list []*model.Expr, omitted int) {
	p, all := s.Problem, signalsOf(s.Problem)
	if len(s.Signals) > 0 {
		for _, name := range s.Signals {
			for _, x := range all {
				if covers(name, x.Name) && !slices.Contains(list, x) {
					list = append(list, x)
				}
			}
		}
		return list, 0
	}
	add := func(op model.Op, limit int) {
		kind := only(all, op)
		list = append(list, s.foremost(kind, limit)...)
		omitted += max(0, len(kind)-limit)
	}
	add(model.OpState, maxStates)
	if s.Run == nil {
		return list, omitted
	}
	add(model.OpVar, maxVars)
	if len(p.Modes) > 1 {
		add(model.OpMode, 1)
	}
	add(model.OpSensor, maxSensors)
	add(model.OpInput, maxInputs)
	return list, omitted
}

// foremost keeps at most limit signals, in their order. It prefers the goal's, and then the variables that drive the plant.
func (s *Scene) foremost(signals []*model.Expr, limit int) []*model.Expr {
	if len(signals) <= limit {
		return signals
	}
	rank := map[*model.Expr]int{}
	for _, x := range signals {
		if s.Problem.Goal.Mentions(x) {
			rank[x] = 2
		} else if x.Op == model.OpVar && drivesPlant(s.Problem, x) {
			rank[x] = 1
		}
	}
	best := slices.SortedStableFunc(slices.Values(signals), func(a, b *model.Expr) int { return rank[b] - rank[a] })[:limit]
	return slices.DeleteFunc(slices.Clone(signals), func(x *model.Expr) bool { return !slices.Contains(best, x) })
}

func drivesPlant(p *model.Problem, x *model.Expr) bool {
	return slices.ContainsFunc(p.Modes, func(m model.Mode) bool {
		return slices.ContainsFunc(m.Flow, func(rate *model.Expr) bool { return rate.Mentions(x) })
	})
}

func only(signals []*model.Expr, ops ...model.Op) []*model.Expr {
	return slices.DeleteFunc(slices.Clone(signals), func(x *model.Expr) bool { return !slices.Contains(ops, x.Op) })
}

func namesOf(signals []*model.Expr) (names []string) {
	for _, x := range signals {
		names = append(names, x.Name)
	}
	return names
}
