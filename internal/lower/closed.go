package lower

import (
	"slices"

	"sdsynth/internal/num"
	"sdsynth/model"
)

// Loop is a problem's closed loop: plant and controller as one system, whose step
// a plant can take on sets without turning any test into a sensor.
//
// Its coordinates are the source's states, its variables, the index of the mode, and the Boolean sensors as 0 or 1.
type Loop struct {
	Source *model.Problem
	// Live tells the coordinates that something may read before a step has set them.
	Live []bool
	// Discrete tells the live ones that no reading flows into, such as counters and flags.
	Discrete []bool
	// Flags tells the variables that are only ever set to constants.
	Flags []bool
	// Constant tells the ones that never change: the parameters.
	Constant []bool
	// FreshMode says that there are several modes, and that each step chooses its own without a look at the last.
	FreshMode bool
	// Free says that the period's range is so wide that flows are followed from event to event. The plant then tests the goal.
	Free bool
	// Stutters says that such a flow may be ended, and then go on as if it had not been. That counts as one longer flow.
	Stutters bool
	// Lowered is the problem whose loop this is.
	Lowered *Problem
	// Network says that the controller has too many kinks to split a path at each.
	Network bool
	// Starts are boxes that cover init.
	Starts [][]num.Span
	// Caps has the value at which each coordinate stops, or nil; see capClocks. Source has the statements for that.
	Caps []*num.Num
}

// Coordinate returns the place of a state, a variable or a Boolean sensor, or for any mode that of the mode.
func (l *Loop) Coordinate(name *model.Expr) int {
	vars := len(l.Source.States)
	mode := vars + len(l.Source.Vars)
	switch name.Op {
	case model.OpVar:
		return vars + name.Index
	case model.OpMode:
		return mode
	case model.OpSensor:
		return mode + 1 + name.Index
	}
	return name.Index
}

// Start sets the boxes that cover init. A variable that may start anywhere is most likely set before it is read,
// by tests that Live cannot see through. It counts as dead, so only its interval is kept from step to step.
func (l *Loop) Start(boxes [][]num.Span) {
	l.Starts = boxes
	for _, box := range boxes {
		for i := len(l.Source.States); i < len(box); i++ {
			if !box[i].Bounded() {
				l.Live[i], l.Discrete[i] = false, false
			}
		}
	}
}

// Uncertain reports whether some parameter has more than one value.
func (l *Loop) Uncertain() bool {
	for _, box := range l.Starts {
		for i, side := range box {
			if l.Live[i] && l.Constant[i] && !side.IsPoint() {
				return true
			}
		}
	}
	return false
}

// Close lowers a problem whose conditions have no quantifiers, so that all of it is on the plant's
// side, and no controller is left for Z3. The plant itself watches for an anytime goal.
func Close(source *model.Problem) *Problem {
	plain := *source
	p := &Problem{Problem: &plain, Source: source, Cut: -1, Last: -1, Aside: model.Bool(true), Loop: newLoop(source)}
	plain.States = slices.Concat(source.States, source.Vars, []string{"mode"})
	for _, sensor := range source.Sensors {
		plain.States = append(plain.States, sensor.Name)
	}
	p.Kept, p.Coordinates = len(plain.States), len(plain.States)
	for v := range source.Vars {
		p.homes = append(p.homes, plain.Symbol(model.OpState, len(source.States)+v))
	}
	plain.Vars, plain.Sensors, plain.Readings, plain.Controller = nil, nil, nil, nil
	plain.Modes = []model.Mode{{Name: "closed loop", Flow: slices.Repeat([]*model.Expr{model.Number(num.Num{})}, p.Kept)}}
	plain.Init, plain.Always, plain.Goal = p.Rename(source.Init), p.Rename(source.Always), p.Rename(source.Goal)
	p.Loop.Lowered = p
	if source.Anytime || p.Loop.Free {
		p.Target = model.And(plain.Goal, plain.Always)
	}
	return p
}

// asCoordinate writes a test of the mode or of a sensor as a comparison of its coordinate.
func (p *Problem) asCoordinate(test *model.Expr) *model.Expr {
	value := int64(1)
	if test.Op == model.OpMode {
		value = int64(test.Index)
	}
	return model.Apply(model.OpEq, p.Symbol(model.OpState, p.Loop.Coordinate(test)), model.Number(num.Int(value)))
}

func newLoop(p *model.Problem) *Loop {
	l := &Loop{Network: isNetwork(p)}
	if p.Unbounded {
		p, l.Caps = capClocks(p)
	}
	l.Source = p
	mode := l.Coordinate(p.Symbol(model.OpMode, 0))
	size, vars := mode+1+len(p.Sensors), len(p.States)
	l.Live, l.Discrete, l.Constant = make([]bool, size), make([]bool, size), make([]bool, size)
	l.Flags = make([]bool, size)
	for i := range p.States {
		l.Live[i] = true
		l.Constant[i] = neverFlows(p, i)
	}
	copy(l.Live[vars:], liveVariables(p))
	for v, analog := range fedByReadings(p) {
		l.Discrete[vars+v], l.Constant[vars+v] = l.Live[vars+v] && !analog, true
		l.Flags[vars+v] = true
	}
	model.WalkStmts(p.Controller, func(s model.Stmt) {
		switch s.Kind {
		case model.Assign:
			l.Constant[vars+s.Index] = false
			l.Flags[vars+s.Index] = l.Flags[vars+s.Index] && s.Expr.IsConstant()
		case model.Reset:
			l.Constant[s.Index] = false
		}
	})
	l.Live[mode], l.Discrete[mode] = true, true
	l.Free = HasFreePeriod(p)
	l.Stutters = l.Free && mayStutter(p)
	l.FreshMode = !l.Free && choosesModeAfresh(p)
	for _, i := range slices.Concat(indices(p.Always, model.OpSensor), indices(p.Goal, model.OpSensor)) {
		l.Live[mode+1+i], l.Discrete[mode+1+i] = true, true
	}
	return l
}

// mayStutter reports that a step need change no value, and that neither a flow nor a condition could tell that it was taken.
func mayStutter(p *model.Problem) bool {
	if p.Unbounded || p.Origin != nil || OnEveryPath(p.Controller, changesValue) {
		return false
	}
	seesStep := func(e *model.Expr) bool { return e.Uses(model.OpTime, model.OpInput) }
	return !slices.ContainsFunc(duringFlows(p), seesStep) && !p.Always.Uses(model.OpSensor) && !p.Goal.Uses(model.OpSensor)
}

// choosesModeAfresh reports that each step sets one of several modes, and that no test or condition looks at the mode.
func choosesModeAfresh(p *model.Problem) bool {
	setsMode := OnEveryPath(p.Controller, func(s model.Stmt) bool { return s.Kind == model.SetMode })
	readsMode := p.Always.Uses(model.OpMode) || p.Goal.Uses(model.OpMode)
	model.WalkStmts(p.Controller, func(s model.Stmt) {
		readsMode = readsMode || s.Expr != nil && s.Expr.Uses(model.OpMode)
	})
	return len(p.Modes) > 1 && setsMode && !readsMode
}

// HasFreePeriod reports that a period may be less than half of the longest, which is more than jitter.
func HasFreePeriod(p *model.Problem) bool {
	return p.Period.Lo.Estimate(nil) < p.Period.Hi.Estimate(nil)/2
}

func changesValue(s model.Stmt) bool { return s.Kind == model.Assign || s.Kind == model.Reset }
