package poly

import "sdsynth/model"

// A formula of the source is strict: it is undefined if any part is. The solver works on
// regions instead. In a region, a comparison is just false where it is undefined, and "and"
// and "or" mean what they do in logic, so cases can be split and joined freely.
//
// Region is the one way from the first to the second. Nothing asks where a region is
// defined, so no rewrite can add to what the source demands.

// Region returns the region in which a formula of the source is defined and true.
func Region(source *model.Expr) *model.Expr { return model.And(source.Defined(), source) }

// Substitute is Rewrite for a replacement that is right only in some case, such as one side
// of a kink. It stays out of the operands that have a domain, as those might leave it in the
// other cases. So a formula that goes back to the user is defined wherever its source is.
func Substitute(e *model.Expr, replace func(*model.Expr) *model.Expr) *model.Expr {
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		if other := replace(x); other != nil {
			return other
		}
		switch {
		case x.Op == model.OpDiv:
			if top := Substitute(x.Args[0], replace); top != x.Args[0] {
				return model.Apply(model.OpDiv, top, x.Args[1])
			}
			return x
		case hasDomain(x):
			return x
		}
		return nil
	})
}

func hasDomain(e *model.Expr) bool {
	if e.Op == model.OpPow {
		n, whole := e.Args[1].Whole()
		return !whole || n < 0
	}
	return e.Op == model.OpLog || e.Op == model.OpSqrt || e.Op == model.OpTan
}
