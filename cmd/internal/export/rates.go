package export

import (
	"fmt"
	"regexp"

	"sdsynth/internal/num"
	"sdsynth/model"
)

const (
	// dReach prints the numerals of formulas to so many significant digits, and the ends of ranges to so many decimals.
	printedDigits = 6
	// maxRateSize bounds the parts of an ODE's right side.
	maxRateSize = 100_000
)

// clockRoom stretches the range of a clock whose period dReach would round.
var clockRoom = num.Frac(11, 10)

// longNumeral matches a numeral with more than printedDigits significant digits.
var longNumeral = regexp.MustCompile(`\b[0.]*[1-9](\.?\d){5,}\.?[1-9]`)

func survivesPrinting(x num.Num) bool { return x.Shorten(printedDigits, num.Up).Equal(x) }

// clockEnd returns the end of the range of the clock, and of a flow's duration. A period that dReach
// would round gets some room, or the clock might never reach it. The invariant still stops the clock.
func clockEnd(period num.Num) num.Num {
	unit := num.Int(10).Pow(-printedDigits)
	if survivesPrinting(period) && period.Multiple(unit, num.Up).Equal(period) {
		return period
	}
	return period.Mul(clockRoom).Shorten(rangeDigits, num.Up).Multiple(unit, num.Up)
}

// rate writes the right side of an ODE in a form that the tool integrates correctly.
func (h *hybrid) rate(e *model.Expr) (*model.Expr, error) {
	if sizeWithAbs(e, maxRateSize) > maxRateSize {
		construct := fmt.Sprintf("an ODE that has more than %d parts once its min and max are written with abs", maxRateSize)
		return nil, &Refusal{h.format, construct}
	}
	e = withAbs(e)
	// For a constant rate, dReach adds the solution with the rate rounded, which contradicts the ODE.
	if h.format == "drh" && e.IsConstant() && (e.Op != model.OpNumber || !survivesPrinting(e.Value)) {
		e = model.Apply(model.OpAdd, e, model.Apply(model.OpMul, whole(0), h.Now(h.clock)))
	}
	return e, nil
}

// withAbs replaces min and max, on which both tools abort in an ODE.
func withAbs(e *model.Expr) *model.Expr {
	return e.Rewrite(func(x *model.Expr) *model.Expr {
		if x.Op != model.OpMin && x.Op != model.OpMax {
			return nil
		}
		a, b, op := withAbs(x.Args[0]), withAbs(x.Args[1]), model.OpAdd
		if x.Op == model.OpMin {
			op = model.OpSub
		}
		distance := model.Apply(model.OpAbs, model.Apply(model.OpSub, a, b))
		return model.Apply(model.OpDiv, model.Apply(op, model.Apply(model.OpAdd, a, b), distance), whole(2))
	})
}

// sizeWithAbs counts the parts of withAbs(e), which double at each min or max, until they pass a limit.
func sizeWithAbs(e *model.Expr, limit int) int {
	size := 1
	for _, arg := range e.Args {
		size += sizeWithAbs(arg, limit)
	}
	if e.Op == model.OpMin || e.Op == model.OpMax {
		size = 2*size + 4
	}
	return min(size, limit+1)
}
