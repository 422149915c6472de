package smt

import "fmt"

// maxDegree keeps from Z3 what repeated squaring makes. Z3 writes such a power
// out as a product, and fills the memory before any of its limits is tested.
const maxDegree = 1 << 12

var errDegree = fmt.Errorf("%w (a polynomial has a degree above %d)", ErrUnknown, maxDegree)

// exceedsDegree reports whether some term in the formulas may have a degree above maxDegree.
func (z *Context) exceedsDegree(formulas ...Term) bool {
	degrees := map[ID]int{}
	for _, f := range formulas {
		if !f.Linear() && z.degree(f, degrees) > maxDegree {
			return true
		}
	}
	return false
}

func (z *Context) degree(t Term, known map[ID]int) int {
	if d, ok := known[t.ID()]; ok {
		return d
	}
	op, args := z.parts(t)
	d := 0
	if len(args) == 0 {
		d = 1 // a numeral too, as squaring doubles its length
	}
	for _, arg := range args {
		if op == Mul || op == Div {
			d = min(d+z.degree(arg, known), maxDegree+1)
		} else {
			d = max(d, z.degree(arg, known))
		}
	}
	known[t.ID()] = d
	return d
}
