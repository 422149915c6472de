package drh

import (
	"fmt"
	"slices"
	"strings"

	"sdsynth/internal/hybrid"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/model"
)

// translateEvents is translate for any automaton. Each flow is a step whose period is free, and every variable is a state.
func (a *Automaton) translateEvents(least, most int) (string, *hybrid.Origin, error) {
	own := len(a.Vars)
	timed := slices.ContainsFunc(a.Modes, func(m Mode) bool { return !sameSpan(m.time, a.Time) })
	if timed {
		a = a.withClock()
	}
	t := newTranslator(a)
	t.timing, t.kinds = timing{window: a.Time, plain: true, free: true}, make([]role, len(a.Vars))
	for _, m := range a.Modes {
		var effects []effect
		for _, j := range m.Jumps {
			e := t.solve(j)
			if effects = append(effects, e); timed {
				e.values[own] = whole(0)
			}
		}
		t.effects = append(t.effects, effects)
	}
	for m := 0; m < len(a.Modes) && timed; m++ {
		lasted := poly.Within(t.rename(a.Now(own)), a.Modes[m].time)
		t.conditions = append(t.conditions, model.Or(equals(t.flag("started"), 0), model.Not(t.modeIs(m)), lasted))
	}
	text := t.write(least, most)
	origin := &hybrid.Origin{Names: t.names[:own], Goal: t.goalText()}
	for _, m := range a.Modes {
		origin.Modes = append(origin.Modes, m.Number)
	}
	if blocked := t.helper["blocked"]; blocked != nil {
		origin.Blocked = blocked.Name
	}
	return text, origin, t.err
}

func (t *translator) goalText() string {
	var goals []string
	for _, g := range t.Goals {
		goals = append(goals, fmt.Sprintf("%v in mode %d", t.rename(g.Formula), t.Modes[g.Mode].Number))
	}
	if goals == nil {
		return "false"
	}
	return strings.Join(goals, ", or ")
}

// boundFlows gives each mode a range for the length of its flows, and the automaton their hull.
func (p *parser) boundFlows() {
	declared, hull := p.Time, num.Span{}
	for i := range p.Modes {
		m := &p.Modes[i]
		switch {
		case !m.hasTime && !p.hasTime:
			p.fail(m.offset, "add a declaration such as: [0, 1] time;", `the range of "time" is not declared`)
		case !m.hasTime:
			m.time = declared
		}
		if i == 0 {
			hull = m.time
		}
		hull = hull.Hull(m.time)
	}
	if p.Time = hull; hull.Hi.Sign() <= 0 && p.err == nil {
		p.refuse(p.Modes[0].offset, `the range of "time" needs a positive end`)
	}
}

// holdParameters gives a rate of 0 to each variable that has none in any mode.
func (p *parser) holdParameters() {
	for i, v := range p.Vars {
		isParameter := !slices.ContainsFunc(p.Modes, func(m Mode) bool { return m.Flow[i] != nil })
		for _, m := range p.Modes {
			if isParameter {
				m.Flow[i] = whole(0)
			} else if m.Flow[i] == nil {
				p.fail(m.offset, "write d/dt["+v.Name+"] = 0; to hold it", "mode %d has no d/dt for %q", m.Number, v.Name)
			}
		}
	}
}
