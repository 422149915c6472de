package encode

import (
	"slices"
	"testing"

	"sdsynth/internal/lower"
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/smt"
)

func counting(t *testing.T, step string) *Automaton {
	p := parseProblem(t, "state x  var n = 0  controller { n := "+step+" }  mode M { x' = 0 }  goal { n == 3 } steps 3")
	z := smt.New(t.Context())
	t.Cleanup(z.Close)
	return NewAutomaton(z, lower.New(p, lower.Options{}))
}

func TestNewWideningChangesNothing(t *testing.T) {
	a := counting(t, "n + 1")
	w := a.NewWidening()
	if got := w.Apply(a.Any()); !slices.Equal(got, []*Cond{a.Any()}) || w.Active() {
		t.Errorf("got %v, and active is %t", got, w.Active())
	}
}

func TestLoosenTakesAnyLimit(t *testing.T) {
	for _, step := range []string{"n + 1", "n/2 + 1"} {
		for limit := range 10 {
			a := counting(t, step)
			var conds []*Cond
			for n := range int64(20) {
				conds = append(conds, a.Point(model.Valuation{Vars: []num.Num{num.Int(n)}}))
			}
			if w := a.NewWidening(); !w.Loosen(conds, limit) || slices.Equal(w.Apply(conds[11]), conds[11:12]) {
				t.Errorf("with n := %s and a limit of %d, the value 11 is still exact", step, limit)
			}
		}
	}
}
