// Package replay certifies runs. It executes a start state and inputs with
// validated enclosures, and decides every sensor, branch and condition.
//
// It shares nothing with the search: it has its own interpreter, and uses
// neither Z3 nor the search's sets.
package replay

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/ode/interval"
)

// narrowShare is the relative width below which an enclosure counts as a point, when a flow from it fails.
const narrowShare = 1e-12

// Options adjust a replay.
type Options struct {
	// Prec is the precision to start with. It doubles for as long as that may decide more.
	Prec int
	// MaxPrec, unless it is 0, is the most that is worth the time.
	MaxPrec int
	// Lenient follows the script whether or not it meets init, always, the goal and the number of steps.
	Lenient bool
	// Expect, if set, returns what is wrong with a row that someone claimed, or "".
	Expect func(step int, row Row) string

	// probe only collects the ties. It proves neither that they can hold, nor invariants between the samples.
	probe bool
	// between judges an anytime requirement within each period.
	between bool
}

// Certify replays a script. The fault is nil only if it is proved to be a run that meets the goal.
func Certify(ctx context.Context, p *model.Problem, script Script, options Options) (*Run, *Fault) {
	if len(script.Roots) > 0 {
		options.Prec, options.MaxPrec = num.Double, num.Double
	}
	for prec := max(options.Prec, num.Double); ; prec *= 2 {
		r := newReplayer(ctx, p, script, options, prec)
		fault := r.replay(ctx)
		if fault == nil || fault.Certain || fault.tie || prec == options.MaxPrec || 2*prec > ode.MaxPrecision(p) || ctx.Err() != nil {
			return r.run, fault
		}
	}
}

type replayer struct {
	*ode.Tracker
	run     *Run
	options Options
	names   []*model.Expr // of the variables
	domain  *model.Expr   // of the inputs
	ids     *identities   // nil if there is no use for them
	judging *judge        // nil unless a whole script is replayed for a requirement
	step    int
	longest int // bits of the longest number so far in the script

	ties     *ode.Ties // nil unless the script has roots
	tieSteps []int     // the sample of each tie
	// sample counts the flows that are over, and unmoved says that the states are still as the last one left them.
	sample  int
	unmoved bool
}

func newReplayer(ctx context.Context, p *model.Problem, script Script, options Options, prec int) *replayer {
	tracker := ode.NewTracker(ctx, p, script.States, script.Vars, prec)
	r := &replayer{Tracker: tracker, run: &Run{Problem: p, Script: script}, options: options}
	r.Mode, r.domain = script.Mode, script.inputDomain(p)
	r.ids = newIdentities(r)
	copy(r.Sensors, script.Sensors)
	for v := range p.Vars {
		r.names = append(r.names, p.Symbol(model.OpVar, v))
	}
	if len(script.Roots) > 0 {
		r.run.Roots = slices.SortedFunc(slices.Values(script.Roots), compareRoots)
		r.ties = ode.NewTies(r.Tracker, len(script.Roots))
		r.spread()
	}
	r.measure(script.States)
	r.measure(script.Vars)
	return r
}

func (r *replayer) begin() *Fault {
	return cmp.Or(r.requireStartOfC(), first(r.require("init", r.run.Problem.Init), r.requireAlways()))
}

func (r *replayer) replay(ctx context.Context) *Fault {
	p, script := r.run.Problem, r.run.Script
	if fault := r.begin(); fault != nil {
		return fault
	}
	if p.Violates != nil {
		r.judging = newJudge(p.Violates)
	}
	r.observe()
	r.run.Rows = make([]Row, 0, len(script.Steps))
	for _, choice := range script.Steps {
		if fault := r.advance(ctx, choice); fault != nil {
			return fault
		}
		r.observe()
	}
	if !r.options.Lenient && (r.step < p.MinSteps || r.step > p.MaxSteps) {
		return r.fault(ode.False, "the run ends, but the problem asks for "+Length(p, p.MinSteps, p.MaxSteps), "")
	}
	if fault := r.requireGoal(ctx); fault != nil {
		return fault
	}
	if p.Objective != nil {
		if value, defined := r.Value(p.Objective); defined == ode.True {
			r.run.Objective = &value
		}
	}
	return r.solveTies()
}

func (r *replayer) requireGoal(ctx context.Context) *Fault {
	switch {
	case r.judging == nil:
		return r.require("the goal", r.run.Problem.Goal)
	case r.options.Lenient:
		return nil
	}
	return r.requireViolation(ctx)
}

func (r *replayer) measure(values []num.Num) {
	for _, x := range values {
		r.longest = max(r.longest, x.Bits())
	}
}

// advance senses, thinks and acts.
func (r *replayer) advance(ctx context.Context, choice Choice) *Fault {
	p := r.run.Problem
	r.step++
	if ctx.Err() != nil {
		return &Fault{Step: r.step, Message: "the replay was stopped"}
	}
	r.measure(choice.Inputs)
	var period *Root
	if r.ties == nil {
		r.SetInputs(choice.Inputs)
	} else {
		r.ties.Sense(choice.Inputs)
		period = r.spread()
	}
	if fault := r.check("the input's domain", r.domain); fault != nil {
		return fault
	}
	r.ids.beginStep()
	controller, fault := r.obeyRules()
	if fault != nil {
		return fault
	}
	if fault := r.checkPeriods(choice, period); fault != nil {
		return fault
	}
	if fault := r.sense(); fault != nil {
		return fault
	}
	fault = r.think(controller)
	// Undefined behaviour in the C comes first, as what the controller does after it means nothing.
	if fault := cmp.Or(r.trapped(), fault); fault != nil {
		return fault
	}
	var begin []interval.Float
	if p.Origin != nil {
		begin = enclosures(r.States)
	}
	if fault := r.act(choice, period); fault != nil {
		return fault
	}
	row := r.row()
	row.Begin = begin
	r.run.Rows, r.unmoved = append(r.run.Rows, row), true
	if r.options.Expect != nil {
		if wrong := r.options.Expect(r.step, row); wrong != "" {
			return r.fault(ode.False, wrong, "")
		}
	}
	return r.requireAlways()
}

// sense takes the readings and decides the sensors.
func (r *replayer) sense() *Fault {
	p := r.run.Problem
	// The sensors' ties make states exact, and with them the readings.
	for i := 0; i < len(p.Sensors) && r.ties != nil; i++ {
		r.settle(p.Sensors[i].Value)
	}
	for i, reading := range p.Readings {
		if defined := r.assign(p.Symbol(model.OpReading, i), reading.Value); defined != ode.True {
			subject := "the reading " + reading.Name
			return r.fault(defined, subject+" is undefined", subject+" is defined").because(Undefined)
		}
	}
	for i, sensor := range p.Sensors {
		value, fault := r.decide("the sensor "+sensor.Name, sensor.Value)
		r.Sensors[i] = value
		if fault != nil {
			return fault
		}
	}
	return nil
}

func (r *replayer) assign(name, e *model.Expr) ode.Truth {
	r.ids.note(name, e)
	if r.ties == nil {
		return r.Assign(name, e)
	}
	r.unmoved = r.unmoved && name.Op != model.OpState
	return r.ties.Assign(name, e)
}

// act runs the plant for a step.
func (r *replayer) act(choice Choice, period *Root) *Fault {
	p := r.run.Problem
	mode, lasts, kept := p.Modes[r.Mode], ode.True, ode.True
	// A step that a guard has blocked has no flow to blame.
	if fault := r.blocked(); fault != nil {
		return fault
	}
	r.unmoved = false
	r.observeFlow(choice)
	switch {
	case r.ties != nil:
		lasts, kept = r.actWithTies(mode, choice, period)
	case mode.Invariant != nil && !r.options.Lenient:
		kept = r.Keeps(mode.Invariant, *cmp.Or(choice.Period, &p.Period.Hi.Value))
		if kept == ode.True {
			lasts = r.Act(choice.Period)
		}
	default:
		lasts = r.Act(choice.Period)
	}
	if kept != ode.True {
		subject := fmt.Sprintf("the invariant of mode %s, %v,", ModeName(p, r.Mode), mode.Invariant)
		fault := r.fault(kept, subject+" fails within the period", subject+" holds throughout the period")
		fault.tie = true // the slices of time are too coarse, not the numbers
		return fault.because(BrokeInvariant)
	}
	if lasts != ode.True {
		subject := "the plant's solution in mode " + ModeName(p, r.Mode)
		fault := r.fault(lasts, subject+" does not last the period", subject+" lasts the period")
		// From a narrow start, more bits only take longer to fail.
		isWide := func(x interval.Float) bool { return !(x.Hi-x.Lo <= narrowShare*x.Mag()) }
		fault.tie = fault.tie || !slices.ContainsFunc(enclosures(r.States), isWide)
		return fault.because(Undefined)
	}
	return nil
}

// blocked returns the fault of an automaton's run that goes on where no jump is enabled.
func (r *replayer) blocked() *Fault {
	p := r.run.Problem
	if p.Origin == nil || r.options.Lenient {
		return nil
	}
	if v := slices.Index(p.Vars, p.Origin.Blocked); v < 0 || r.Vars[v].Lo.Sign() <= 0 {
		return nil
	}
	var values []string
	for i, name := range p.States {
		if p.Origin.Shows(name) {
			values = append(values, name+" = "+Display(r.States[i].Float()))
		}
	}
	failure := fmt.Sprintf("no jump from mode %s is enabled, with %s", ModeName(p, r.Mode), strings.Join(values, ", "))
	return r.fault(ode.False, failure, "").because(BrokeAlways)
}

func (r *replayer) row() Row {
	return Row{
		Sensors: slices.Clone(r.Sensors), Mode: r.Mode,
		Readings: enclosures(r.Readings), Vars: enclosures(r.Vars), States: enclosures(r.States),
	}
}

// checkPeriods tests the period of a step, and both ends of its interval if it is a root.
func (r *replayer) checkPeriods(choice Choice, root *Root) *Fault {
	if fault := r.checkPeriod(choice.Period); fault != nil {
		return fault
	}
	if root != nil && (r.checkPeriod(&root.Lo) != nil || r.checkPeriod(&root.Hi) != nil) {
		return &Fault{Step: r.step, Message: "the interval of the period reaches beyond what the problem allows", tie: true}
	}
	return nil
}

// checkPeriod lets the last step of a run for an anytime goal be as short as it likes.
func (r *replayer) checkPeriod(period *num.Num) *Fault {
	allowed := r.run.Problem.Period
	if period == nil && allowed.HiOpen {
		return r.fault(ode.False, "the step has no period", "")
	}
	if period == nil {
		return nil
	}
	if r.run.Problem.Anytime && r.step == len(r.run.Steps) {
		allowed.Lo, allowed.LoOpen = model.Number(num.Num{}), false
	}
	if in := r.Holds(allowed.Holds(model.Number(*period))); in != ode.True {
		return r.fault(in, fmt.Sprintf("the period %v is not one that the problem allows", period), "the problem allows the period")
	}
	return nil
}

func enclosures(values []interval.Real) []interval.Float {
	out := make([]interval.Float, len(values))
	for i, x := range values {
		out[i] = x.Float()
	}
	return out
}

func (r *replayer) think(body []model.Stmt) *Fault {
	for _, s := range body {
		switch s.Kind {
		case model.SetMode:
			r.Mode = s.Index
		case model.Assign, model.Reset:
			if defined := r.assign(r.target(s), s.Expr); defined != ode.True {
				value := r.shown(s.Expr).String()
				return r.fault(defined, "the controller meets an undefined value in "+value, value+" is defined").because(Undefined)
			}
		case model.If:
			taken, fault := r.decide("the controller's test", r.ids.settle(s.Expr))
			if fault != nil {
				return fault
			}
			side := s.Else
			if taken {
				side = s.Then
			}
			if fault := r.think(side); fault != nil {
				return fault
			}
		}
	}
	return nil
}

func (r *replayer) target(s model.Stmt) *model.Expr {
	if s.Kind == model.Reset {
		return r.run.Problem.Symbol(model.OpState, s.Index)
	}
	return r.names[s.Index]
}

// decide evaluates a formula that may go either way.
func (r *replayer) decide(what string, f *model.Expr) (bool, *Fault) {
	switch holds, defined := r.Test(r.settle(f)); {
	case defined != ode.True:
		return false, r.fault(defined, what+" is undefined: "+r.describe(f), what+" is defined: "+r.describe(f)).because(Undefined)
	case holds == ode.Unknown:
		return false, r.fault(holds, "", what+" holds: "+r.describe(f))
	default:
		return holds == ode.True, nil
	}
}

func (r *replayer) require(what string, f *model.Expr) *Fault {
	if r.options.Lenient {
		r.settle(f) // its ties still define the roots
		return nil
	}
	return r.check(what, f)
}

func (r *replayer) requireAlways() *Fault {
	always := r.run.Problem.Always
	fault := r.require("always", always)
	if fault == nil {
		return nil
	}
	if _, defined := r.Test(always); defined == ode.False {
		return fault.because(Undefined)
	}
	return fault.because(BrokeAlways)
}

// check names the conjunct of f that fails.
func (r *replayer) check(what string, f *model.Expr) (fault *Fault) {
	if r.Holds(r.settle(f)) == ode.True {
		return nil
	}
	for _, part := range f.Operands(model.OpAnd) {
		if holds := r.Holds(r.settle(part)); holds != ode.True {
			fault = first(fault, r.fault(holds, what+" fails: "+r.describe(part), what+" holds: "+r.describe(part)))
		}
	}
	return fault
}
