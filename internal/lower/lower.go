// Package lower reduces every problem to the paper's form: a controller that
// sees only Boolean sensors, beside a plant.
//
// Variables that mix with the plant become coordinates of its state. Each test
// that the controller makes on them, each side of a saturation too, becomes one
// more Boolean sensor, and so does the choice to cut the last step short for an
// anytime goal. A sensor outcome then fixes the path through the controller, and
// with it what the plant's side of the step does. A problem in the paper's class
// comes out as it went in.
package lower

import (
	"fmt"
	"slices"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
)

// maxKinks bounds the nested abs, min and max of one assignment that become branches. Each may double its paths.
const maxKinks = 4

// Problem is a lowered problem.
type Problem struct {
	// Problem has no readings, and an anytime goal is an ordinary one after a step that is cut short.
	// Its sensors from len(Source.Sensors) on are decisions: Trace gives them their meaning.
	*model.Problem
	Source *model.Problem
	// Program is the whole controller, the plant's side included.
	Program []Stmt
	// Kept is the number of states that carry over from step to step. The others
	// are variables that the ODEs read, but that the controller sets afresh each time.
	Kept int
	// Coordinates counts the states, and after them the variables that live only within the controller.
	Coordinates int
	// Aside is the part of init on variables whose start values do not matter; see setAside.
	Aside *model.Expr
	// Cut is the decision to cut the step short, and Last the variable that records it. Both are -1 without an anytime goal.
	Cut, Last int
	// Target is what an anytime goal asks of the plant at the least.
	Target *model.Expr
	// Network says that the controller's kinks are too many to become decisions.
	Network bool
	// Loop is nil unless the problem comes from Close.
	Loop *Loop

	homes []*model.Expr // of the source's variables
}

// Kind tells what a Stmt does.
type Kind int

// The kinds of statement.
const (
	Discrete Kind = iota // runs Plain, which touches only the lowered problem's variables and mode
	Hold                 // coordinate Index := Expr
	Decide               // Sensor := Expr
	Branch               // on Expr, which has only sensors
)

// Stmt is a statement of the whole controller.
type Stmt struct {
	Kind         Kind
	Index        int
	Sensor, Expr *model.Expr
	Plain        model.Stmt
	Then, Else   []Stmt
}

// Options choose what else joins the plant's state.
type Options struct {
	// Observed formulas will be evaluated between steps, so their variables must carry over.
	Observed []*model.Expr
	// JoinMixed makes a variable join if init, always or the goal compares it with a state.
	JoinMixed bool
}

// New lowers a problem whose conditions have no quantifiers.
func New(source *model.Problem, options Options) *Problem {
	plain := *source
	p := &Problem{Problem: &plain, Source: source, Cut: -1, Last: -1, homes: make([]*model.Expr, len(source.Vars))}
	plain.States, plain.Sensors = slices.Clone(source.States), slices.Clone(source.Sensors)
	plain.Vars, plain.Readings, plain.Modes = nil, nil, nil
	roles, init, aside := classify(source, options)
	p.Aside, p.Network = aside, isNetwork(source)
	p.place(roles)
	for _, mode := range source.Modes {
		flow := slices.Repeat([]*model.Expr{model.Number(num.Num{})}, len(plain.States))
		for i, rate := range mode.Flow {
			flow[i] = p.Rename(poly.SingleUse(rate))
		}
		mode.Flow = flow
		if mode.Invariant != nil {
			mode.Invariant = p.Rename(mode.Invariant)
		}
		plain.Modes = append(plain.Modes, mode)
	}
	plain.Init, plain.Always, plain.Goal = p.Rename(init), p.Rename(source.Always), p.Rename(source.Goal)
	p.Program = p.statements(source.Controller)
	plain.Controller = discrete(p.Program)
	if source.Anytime {
		p.allowCut()
	}
	return p
}

// place gives each variable its home.
func (p *Problem) place(roles []role) {
	p.Coordinates = len(p.States)
	for _, wanted := range []role{discreteVar, carried, held, scratch} {
		for v, name := range p.Source.Vars {
			switch {
			case roles[v] != wanted:
			case wanted == discreteVar:
				p.homes[v] = model.Leaf(model.OpVar, len(p.Vars), name)
				p.Vars = append(p.Vars, name)
			default:
				p.homes[v] = model.Leaf(model.OpState, p.Coordinates, name)
				p.Coordinates++
				if wanted != scratch {
					p.States = append(p.States, name)
				}
			}
		}
		if wanted == carried {
			p.Kept = len(p.States)
		}
	}
}

// Home returns what a variable of the source has become: a variable or a coordinate.
func (p *Problem) Home(variable int) *model.Expr { return p.homes[variable] }

// Rename puts an expression of the source into the lowered problem's names. Readings are left as they are.
func (p *Problem) Rename(e *model.Expr) *model.Expr {
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		if x.Op == model.OpVar && (p.homes[x.Index].Op != x.Op || p.homes[x.Index].Index != x.Index) {
			return p.homes[x.Index]
		}
		if p.Loop != nil && (x.Op == model.OpMode || x.Op == model.OpSensor) {
			return p.asCoordinate(x)
		}
		return nil
	})
}

// allowCut lets any step end early. Such a step must meet the goal, and no step follows it.
func (p *Problem) allowCut() {
	p.Last, p.Vars = len(p.Vars), append(p.Vars, p.Source.FreshName("cut_short"))
	cut := p.decision("cut short")
	p.Cut = cut.Index
	one := model.Number(num.Int(1))
	last := model.Apply(model.OpEq, p.Symbol(model.OpVar, p.Last), one)
	open := model.Apply(model.OpEq, p.Symbol(model.OpVar, p.Last), model.Number(num.Num{}))
	p.Controller = append(p.Controller,
		model.Stmt{Kind: model.If, Expr: last, Then: []model.Stmt{{Kind: model.Abort}}},
		model.Stmt{Kind: model.If, Expr: cut, Then: []model.Stmt{{Kind: model.Assign, Index: p.Last, Expr: one}}})
	p.Target = ofPlant(p.Goal, true)
	if p.MinSteps > 0 {
		p.Init = model.And(p.Init, open)
	} else {
		p.Init = model.And(p.Init, model.Or(open, last))
	}
	// With the goal in always, a cut step is tested before it is merged with others.
	p.Always, p.Goal = model.And(p.Always, model.Or(open, total(p.Goal))), model.And(last, p.Goal)
}

// total returns f if it is defined everywhere, and otherwise true.
func total(f *model.Expr) *model.Expr {
	if f.IsPartial() {
		return model.Bool(true)
	}
	return f
}

// ofPlant weakens a formula, or else strengthens it, until it says nothing of the controller.
func ofPlant(f *model.Expr, weaker bool) *model.Expr {
	switch {
	case !f.Uses(model.OpVar, model.OpSensor, model.OpMode):
		return f
	case f.Op == model.OpNot:
		return model.Not(ofPlant(f.Args[0], !weaker))
	case f.Op == model.OpAnd || f.Op == model.OpOr:
		return model.Apply(f.Op, ofPlant(f.Args[0], weaker), ofPlant(f.Args[1], weaker))
	}
	return model.Bool(weaker)
}

// Driven reports whether inputs reach the plant in a step that sets these states and runs this mode.
func (p *Problem) Driven(held []*model.Expr, mode int) bool {
	hasInput := func(e *model.Expr) bool { return e != nil && e.Uses(model.OpInput) }
	return slices.ContainsFunc(slices.Concat(held, p.Modes[mode].Flow), hasInput)
}

// decision adds a sensor, under a name that no declaration can have.
func (p *Problem) decision(text string) *model.Expr {
	name := "(" + text + ")"
	for slices.ContainsFunc(p.Sensors, func(s model.Sensor) bool { return s.Name == name }) {
		name = fmt.Sprintf("(%s)#%d", text, len(p.Sensors))
	}
	p.Sensors = append(p.Sensors, model.Sensor{Name: name, Value: model.Bool(true)})
	return p.Symbol(model.OpSensor, len(p.Sensors)-1)
}

func isAnalog(e *model.Expr) bool { return e.Uses(model.OpState, model.OpInput, model.OpReading) }

func (p *Problem) statements(body []model.Stmt) []Stmt {
	var out []Stmt
	for _, s := range body {
		switch {
		case s.Kind == model.If:
			out = append(out, p.conditional(s)...)
		case s.Kind == model.Reset:
			out = append(out, p.hold(s.Index, p.Rename(s.Expr), 0)...)
		case s.Kind == model.Assign && p.homes[s.Index].Op == model.OpState:
			out = append(out, p.hold(p.homes[s.Index].Index, p.Rename(s.Expr), 0)...)
		case s.Kind == model.Assign:
			out = append(out, Stmt{Plain: model.Stmt{Kind: s.Kind, Index: p.homes[s.Index].Index, Expr: p.Rename(s.Expr)}})
		default:
			out = append(out, Stmt{Plain: s})
		}
	}
	return out
}

// hold assigns a coordinate. Its abs, min and max become branches, on each of which it may be affine, unless they are a network's.
func (p *Problem) hold(coordinate int, value *model.Expr, depth int) []Stmt {
	if p.Network {
		return []Stmt{{Kind: Hold, Index: coordinate, Expr: value}}
	}
	test, then, otherwise := poly.Kink(value)
	// The side that is not taken must still be defined, so a kink with a partial side stays.
	if test == nil || depth == maxKinks || test.IsPartial() {
		return []Stmt{{Kind: Hold, Index: coordinate, Expr: value}}
	}
	sensor := p.decision(test.String())
	return []Stmt{
		{Kind: Decide, Sensor: sensor, Expr: test},
		{Kind: Branch, Expr: sensor, Then: p.hold(coordinate, then, depth+1), Else: p.hold(coordinate, otherwise, depth+1)},
	}
}

func (p *Problem) conditional(s model.Stmt) []Stmt {
	var out []Stmt
	plain := !p.touchesPlant(s.Then) && !p.touchesPlant(s.Else)
	test := p.Rename(s.Expr).Rewrite(func(x *model.Expr) *model.Expr {
		ofController := x.Uses(model.OpVar, model.OpMode)
		switch {
		case !isAnalog(x) && (plain || x.Op == model.OpSensor || x.Op == model.OpTrue || x.Op == model.OpFalse):
			return x
		case x.Op.IsRelation() || !isAnalog(x) && ofController:
			sensor := p.decision(x.String())
			out = append(out, Stmt{Kind: Decide, Sensor: sensor, Expr: x})
			return sensor
		}
		return nil
	})
	branch := Stmt{Kind: Branch, Expr: test, Then: p.statements(s.Then), Else: p.statements(s.Else)}
	if plain {
		branch = Stmt{Plain: model.Stmt{Kind: model.If, Expr: test, Then: discrete(branch.Then), Else: discrete(branch.Else)}}
	}
	return append(out, branch)
}

func (p *Problem) touchesPlant(body []model.Stmt) (found bool) {
	model.WalkStmts(body, func(s model.Stmt) {
		setsPlant := s.Kind == model.Reset || s.Kind == model.Assign && p.homes[s.Index].Op == model.OpState
		found = found || setsPlant || s.Kind == model.If && isAnalog(p.Rename(s.Expr))
	})
	return found
}

// discrete returns the controller's own side of a program. It takes decisions on
// the plant as given, and stops if one on its own state is not the true one.
func discrete(program []Stmt) []model.Stmt {
	var body []model.Stmt
	for _, s := range program {
		switch {
		case s.Kind == Discrete:
			body = append(body, s.Plain)
		case s.Kind == Branch:
			body = append(body, model.Stmt{Kind: model.If, Expr: s.Expr, Then: discrete(s.Then), Else: discrete(s.Else)})
		case s.Kind == Decide && s.ofController():
			abort := []model.Stmt{{Kind: model.Abort}}
			body = append(body, model.Stmt{
				Kind: model.If, Expr: s.Sensor,
				Then: []model.Stmt{{Kind: model.If, Expr: s.Expr, Else: abort}},
				Else: []model.Stmt{{Kind: model.If, Expr: s.Expr, Then: abort}},
			})
		}
	}
	return body
}

func (s Stmt) ofController() bool { return s.Expr.Uses(model.OpVar, model.OpMode) }
