package drh

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
)

// maxSensorName is the length past which a sensor is numbered, and not named after its text.
const maxSensorName = 24

// block is statements, one to a line.
type block []string

func (b block) indented() block {
	out := make(block, len(b))
	for i, line := range b {
		out[i] = "  " + line
	}
	return out
}

func conditional(test *model.Expr, then, otherwise block) block {
	out := append(block{fmt.Sprintf("if %v {", test)}, then.indented()...)
	if len(otherwise) > 0 {
		out = append(append(out, "} else {"), otherwise.indented()...)
	}
	return append(out, "}")
}

func assignment(target, value *model.Expr) string { return fmt.Sprintf("%v := %v", target, value) }

// controller takes one of the jumps that are enabled. If there is none, it sets a flag that always forbids.
func (t *translator) controller() string {
	var body block
	for m, effects := range t.effects {
		jumps := t.jumpFrom(effects)
		if len(t.Modes) > 1 {
			jumps = append(block{fmt.Sprintf("case %v:", t.modeIs(m))}, jumps.indented()...).indented()
		}
		body = append(body, jumps...)
	}
	if len(t.Modes) > 1 {
		body = slices.Concat(block{"switch {"}, body, block{"}"})
	}
	var first block
	if t.paced {
		clock := t.sense(t.rename(t.Now(t.clock)))
		first = t.pace(clock)
		afterLastFlow := conditional(equals(t.flag("ended"), 1), t.blocked(), nil)
		body = slices.Concat(afterLastFlow, body, t.pace(whole(0)))
	}
	if !t.skip {
		body = conditional(equals(t.flag("started"), 0), append(block{assignment(t.flag("started"), whole(1))}, first...), body)
	}
	return strings.Join(body.indented(), "\n") + "\n"
}

func (t *translator) blocked() block {
	if t.helper["blocked"] == nil {
		t.conditions = append(t.conditions, equals(t.flag("blocked"), 0))
	}
	return block{assignment(t.flag("blocked"), whole(1))}
}

// pace sets the length of a flow that starts with the clock at some value: up to the next jump or, for the last one, as long as may be.
func (t *translator) pace(clock *model.Expr) block {
	period, pace := model.Number(t.window.Lo), t.flag("pace")
	last := t.sense(model.Apply(model.OpGt, t.choose("stop", model.Range{Lo: whole(0), Hi: whole(1)}), model.Number(num.Frac(1, 2))))
	final := block{assignment(t.flag("ended"), whole(1)), assignment(pace, model.Apply(model.OpDiv, model.Number(t.Time.Hi), period))}
	if t.Time.Lo.Sign() > 0 {
		final = append(final, assignment(t.flag("began"), clock))
	}
	left := model.Apply(model.OpSub, period, clock)
	untilJump := block{assignment(pace, model.Apply(model.OpDiv, left, period))}
	return conditional(last, final, conditional(poly.Within(left, t.Time), untilJump, t.blocked()))
}

func (t *translator) jumpFrom(effects []effect) block {
	var before, cases block
	effects = slices.DeleteFunc(slices.Clone(effects), func(e effect) bool {
		return neverDefined(e.guard) || slices.ContainsFunc(e.values, func(v *model.Expr) bool { return v != nil && neverDefined(v) })
	})
	if len(effects) == 0 {
		return t.blocked()
	}
	for k, e := range effects {
		test := t.sense(t.rename(t.total(t.enabled(e), e.offset, &before)))
		// An input decides between jumps that may be enabled together: it passes over the first few.
		if slices.ContainsFunc(effects[k+1:], func(other effect) bool { return !exclusive(e.guard, other.guard) }) {
			pick := t.choose("jump", model.Range{Lo: whole(0), Hi: whole(int64(t.mostJumps()))})
			test = model.And(test, t.sense(model.Apply(model.OpLt, pick, whole(int64(k+1)))))
		}
		cases = append(append(cases, fmt.Sprintf("case %v:", test)), t.take(e).indented()...)
	}
	return slices.Concat(before, block{"switch {"}, append(cases, "default: "+t.blocked()[0]).indented(), block{"}"})
}

// enabled returns a jump's guard, with what its new values need.
func (t *translator) enabled(e effect) *model.Expr {
	guard := e.guard
	for i, value := range e.values {
		if value == nil {
			continue
		}
		// A range holds at the start of a flow too. A variable's is tested at its end, where it is the same.
		if t.roles[i] == state && !t.onRanges(t.inRange(i, value)) {
			guard = model.And(guard, t.inRange(i, value))
		}
		guard = model.And(guard, value.Defined())
	}
	return guard
}

func (t *translator) mostJumps() (n int) {
	for _, m := range t.Modes {
		n = max(n, len(m.Jumps))
	}
	return n
}

// take returns a jump's assignments, which all read the values from before it.
func (t *translator) take(e effect) block {
	var first, resets, plain, last block
	values := make([]*model.Expr, len(e.values))
	for i, value := range e.values {
		if value != nil && t.roles[i] != dropped {
			values[i] = t.sense(t.rename(t.safe(value, e.offset, &first, nil)))
		}
	}
	for i, value := range values {
		switch target := t.rename(t.Now(i)); {
		case value == nil:
		case t.roles[i] == state:
			resets = append(resets, "reset "+assignment(target, value))
		case slices.ContainsFunc(values[i+1:], func(v *model.Expr) bool { return v != nil && v.Mentions(target) }):
			later := t.flag(target.Name + "_next")
			plain = append(plain, assignment(later, value))
			last = append(last, assignment(target, later))
		default:
			plain = append(plain, assignment(target, value))
		}
	}
	return slices.Concat(first, resets, plain, last, block{"mode := " + t.modeNames[e.target]})
}

// sense replaces the parts of an expression that only the plant knows by sensors.
func (t *translator) sense(e *model.Expr) *model.Expr {
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		switch {
		case !x.Uses(model.OpState, model.OpInput):
			return x
		case x.Uses(model.OpVar) || x.IsFormula() && !x.Op.IsRelation():
			return nil
		case x.Op == model.OpGt || x.Op == model.OpGe || x.Op == model.OpNe:
			return model.Not(t.sensor(model.Apply(x.Op.Negated(), x.Args...)))
		}
		return t.sensor(x)
	})
}

var (
	spelled    = strings.NewReplacer("<=", "le", "<", "lt", "==", "eq", "+", "plus", "-", "minus", ".", "p")
	notInNames = regexp.MustCompile(`[^\pL\pN]+`)
)

// sensor declares a sensor that is named after what it tests or reads.
func (t *translator) sensor(x *model.Expr) *model.Expr {
	text := x.String()
	if t.sensed[text] == nil {
		op, base := model.OpSensor, strings.Trim(notInNames.ReplaceAllString(spelled.Replace(text), "_"), "_")
		if !x.IsFormula() {
			op, base = model.OpReading, base+"_now"
		}
		if len(base) > maxSensorName || base == "" || strings.ContainsAny(base[:1], "0123456789") {
			base = fmt.Sprint("sensor_", len(t.sensors)+1)
		}
		t.sensed[text] = model.Leaf(op, len(t.sensors), t.fresh(base))
		t.sensors = append(t.sensors, t.sensed[text].Name+" = "+text)
	}
	return t.sensed[text]
}
