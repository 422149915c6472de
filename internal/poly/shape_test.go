package poly_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/internal/poly"
	"sdsynth/model"
)

func sameTree(a, b *model.Expr) bool {
	return a.Op == b.Op && a.Index == b.Index && a.Value.Equal(b.Value) && slices.EqualFunc(a.Args, b.Args, sameTree)
}

func TestShapesAreEqualJustForEqualTrees(t *testing.T) {
	var terms []*model.Expr
	for _, text := range []string{
		"x + 0.1", "x + 1/10", "x + 0.1000000000000000000001", "x + 0.1000000000000000000002", "min(x, y, 1)", "min(x, min(y, 1))",
	} {
		terms = append(terms, parse(t, text))
	}
	rapid.Check(t, func(t *rapid.T) {
		terms := slices.Clone(terms)
		for range 20 {
			terms = append(terms, drawTerm(t, kinkOps, pick(t, []int{0, 1, 2})))
		}
		for i, a := range terms {
			for _, b := range terms[:i] {
				if same := poly.Shape(a) == poly.Shape(b); same != sameTree(a, b) {
					t.Fatalf("%v and %v: equal shapes is %v", a, b, same)
				}
			}
		}
	})
}
