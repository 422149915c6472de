package encode

import (
	"slices"
	"testing"

	"sdsynth/internal/lower"
	"sdsynth/model"
	"sdsynth/smt"
)

func TestNewWideningChangesNothing(t *testing.T) {
	const source = "state x  var n = 0  controller { n := n + 1 }  mode M { x' = 0 }  goal { n == 3 }  steps 3"
	p, err := model.Parse("counter", []byte(source), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	z := smt.New(t.Context())
	defer z.Close()
	a := NewAutomaton(z, lower.New(p, lower.Options{}))
	w := a.NewWidening()
	if got := w.Apply(a.Any()); !slices.Equal(got, []*Cond{a.Any()}) || w.Active() {
		t.Errorf("got %v, and active is %t", got, w.Active())
	}
}
