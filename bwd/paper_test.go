package bwd

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"sdsynth/encode"
	"sdsynth/fwd"
	"sdsynth/internal/lower"
	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/smt"
)

// paper sets up the paper's running example, with its own form of the forward approximation.
func paper(t *testing.T) (*fwd.Sequence, fwd.Pair) {
	data, err := os.ReadFile("../benchmarks/paper/count-brake.sds")
	if err != nil {
		t.Fatal(err)
	}
	p, err := model.Parse("count-brake", data, model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	z := smt.New(t.Context())
	t.Cleanup(z.Close)
	s, err := fwd.NewSystem(t.Context(), z, p, lower.Options{})
	if err != nil {
		t.Fatal(err)
	}
	q := fwd.New(s, fwd.Limits{Pieces: 16, Product: true})
	if err := q.Extend(t.Context(), 4); err != nil {
		t.Fatal(err)
	}
	return q, s.Restrict(nil, fwd.Pair{Cond: s.Controller.Any(), Set: s.Plant.Space()}, p.Goal)[0]
}

// label writes a CP-condition as the figures do, which leave the mode out.
func label(conds []*encode.Cond, set ode.Set) string {
	var counts, spans []string
	for _, c := range conds {
		counts = append(counts, c.Range(0).Lo.String())
	}
	for _, box := range set.Boxes() {
		spans = append(spans, box[0].String())
	}
	slices.Sort(counts)
	return fmt.Sprintf("cnt in {%s}, %v", strings.Join(counts, " "), spans)
}

func labelOf(pairs []fwd.Pair) string {
	var conds []*encode.Cond
	for _, p := range pairs {
		conds = append(conds, p.Cond)
	}
	return label(conds, fwd.Layer(pairs).Plant())
}

func move(q *fwd.Sequence, m *encode.Move) string {
	return fmt.Sprint(m.Outcome.Sensors[0], " ", q.Problem.Modes[m.Action.Mode].Name)
}

func TestFirstForwardStep(t *testing.T) {
	q, _ := paper(t)
	var sensed, acted []string
	start := q.At(0)[0]
	if err := q.Sense(t.Context(), start.Set, func(o *encode.Outcome, x ode.Set) {
		sensed = append(sensed, fmt.Sprint(o.Sensors, x.Boxes()))
	}); err != nil {
		t.Fatal(err)
	}
	if err := q.OneFA(t.Context(), start, func(p fwd.Pair) {
		acted = append(acted, fmt.Sprint(q.Controller.Formula(p.Cond), p.Set.Boxes()))
	}); err != nil {
		t.Fatal(err)
	}
	got := slices.Concat(sensed, acted, []string{labelOf(q.At(1))})
	want := []string{
		"[true] [[[0.8, 1]]]", "[false] [[[0, 1]]]",
		"mode == Acl and cnt == 1 [[[1.4, 1.5]]]", "mode == Acl and cnt == 0 [[[1, 1.5]]]",
		"cnt in {0 1}, [[1, 1.5]]",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestChildrenOfTheRoot(t *testing.T) {
	q, root := paper(t)
	branches, err := Branches(t.Context(), q.System, []fwd.Pair{root}, q.At(3))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, b := range branches {
		got = append(got, fmt.Sprint(move(q, b.Move), ": ", label(b.Conds, b.Set), " pruned=", len(b.Label) == 0))
	}
	want := []string{
		"true Acl: cnt in {0}, [[1, 1.5] [1.75, 1.875]] pruned=false",
		"false Acl: cnt in {0 1 2 3}, [[1, 1.2)] pruned=false", // the figure draws this end closed
		"true Brk: cnt in {1 2 3}, [] pruned=true",
		"false Brk: cnt in {}, [] pruned=true",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestSuccessfulPath(t *testing.T) {
	q, root := paper(t)
	pairs := []fwd.Pair{root}
	for i, step := range [][2]string{
		{"true Acl", "cnt in {0}, [[1, 1.5] [1.75, 1.875]]"},
		{"false Acl", "cnt in {0 1 2}, [[0.5, 1]]"},
		{"true Brk", "cnt in {1}, [[1, 1.5]]"},
		{"true Acl", "cnt in {0}, [[0.8, 1]]"},
	} {
		branches, err := Branches(t.Context(), q.System, pairs, q.At(3-i))
		if err != nil {
			t.Fatal(err)
		}
		pairs = branches[slices.IndexFunc(branches, func(b Branch) bool { return move(q, b.Move) == step[0] })].Label
		if got := labelOf(pairs); got != step[1] {
			t.Fatalf("after %s: got %s, want %s", step[0], got, step[1])
		}
	}
	var leaves []string
	for path, err := range (&Search{Forward: q, Budget: 1000}).Paths(t.Context(), root, 4) {
		if err != nil {
			t.Fatal(err)
		}
		leaves = append(leaves, labelOf([]fwd.Pair{path.At(0).Pair}))
	}
	if !slices.Contains(leaves, "cnt in {0}, [[0.8, 1]]") {
		t.Errorf("the search ends in %q", leaves)
	}
}
