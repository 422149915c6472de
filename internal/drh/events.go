package drh

import (
	"fmt"
	"slices"
	"strings"

	"sdsynth/internal/hybrid"
	"sdsynth/internal/poly"
	"sdsynth/model"
)

// translateEvents is translate for any automaton. Each flow is a step whose period is free, and every variable is a state.
func (a *Automaton) translateEvents(least, most int) (string, *hybrid.Origin, error) {
	own := len(a.Vars)
	timed := a.modesHaveOwnTimes()
	if timed {
		a = a.withClock()
	}
	t := newTranslator(a)
	t.timing = timing{window: a.Time, plain: true, free: true}
	t.roles = slices.Repeat([]role{state}, len(a.Vars))
	for _, m := range a.Modes {
		var effects []effect
		for _, j := range m.Jumps {
			e := t.solve(j)
			if timed {
				e.values[own] = whole(0)
			}
			effects = append(effects, e)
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

func (a *Automaton) modesHaveOwnTimes() bool {
	return slices.ContainsFunc(a.Modes, func(m Mode) bool { return !sameSpan(m.time, a.Time) })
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
