package lower

import "sdsynth/model"

// setAside splits init into the conjuncts that the search needs, and those that are only about
// names whose start values bear on nothing. A witness gives those names any values that fit.
func setAside(init *model.Expr, irrelevant func(conjunct *model.Expr) bool) (needed, aside *model.Expr) {
	needed, aside = model.Bool(true), model.Bool(true)
	for _, part := range init.Operands(model.OpAnd) {
		if irrelevant(part) {
			aside = model.And(aside, part)
		} else {
			needed = model.And(needed, part)
		}
	}
	if aside.Op == model.OpTrue {
		return init, aside
	}
	return needed, aside
}
