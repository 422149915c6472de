// Package taylor integrates ODEs by Taylor series with validated remainders.
//
// It is generic in the arithmetic, so the same recurrences run on float
// intervals, on intervals of any precision, and on richer enclosures.
package taylor

import (
	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/ode/interval"
)

// anyDegree stands for a series that does not end.
const anyDegree = 1 << 20

// instr computes one series from those at the earlier places a and b.
type instr struct {
	op     model.Op
	a, b   int
	value  interval.Real // of a constant, or an exponent
	degree int           // in time; later coefficients are zero
}

// Tape is a list of expressions compiled to straight-line code. Its first
// places hold the unknowns, and the next holds the time.
type Tape struct {
	code    []instr
	outputs []int
	// Unknowns is the number of values that the expressions depend on, the time aside.
	Unknowns int
}

// Compile builds the tape for the derivatives of the first len(flow) unknowns;
// the other unknowns stay constant. The function index numbers the leaves, and
// constant encloses the parts that depend on nothing.
func Compile(flow []*model.Expr, unknowns int, index func(*model.Expr) int, constant func(*model.Expr) interval.Real) *Tape {
	c := compiler{Tape: Tape{Unknowns: unknowns}, index: index, constant: constant, seen: map[instr]int{}}
	for i := range unknowns {
		c.code = append(c.code, instr{op: model.OpState})
		if i < len(flow) {
			c.code[i].degree = anyDegree
		}
	}
	c.code = append(c.code, instr{op: model.OpTime, degree: 1})
	for _, e := range flow {
		c.outputs = append(c.outputs, c.expr(e))
	}
	return &c.Tape
}

type compiler struct {
	Tape
	index    func(*model.Expr) int
	constant func(*model.Expr) interval.Real
	seen     map[instr]int
}

func (c *compiler) emit(in instr) int {
	if in.op != model.OpNumber {
		a, b := c.code[in.a].degree, c.code[in.b].degree
		in.degree = max(a, b)
		switch {
		case in.op == model.OpMul:
			in.degree = min(a+b, anyDegree)
		case in.op == model.OpDiv && b > 0, (in.op == model.OpPow || in.op.IsElementary()) && a > 0:
			in.degree = anyDegree
		}
	}
	place, ok := c.seen[in]
	if !ok {
		place = len(c.code)
		c.code, c.seen[in] = append(c.code, in), place
	}
	return place
}

func (c *compiler) expr(e *model.Expr) int {
	switch {
	case e.IsConstant():
		return c.emit(instr{op: model.OpNumber, value: c.constant(e)})
	case e.Op == model.OpTime:
		return c.Unknowns
	case len(e.Args) == 0:
		return c.index(e)
	}
	a := c.expr(e.Args[0])
	switch {
	case e.Op == model.OpPow:
		if n, whole := e.Args[1].Whole(); whole {
			return c.power(a, n)
		}
		return c.emit(instr{op: e.Op, a: a, b: a, value: c.constant(e.Args[1])})
	case len(e.Args) == 1:
		return c.emit(instr{op: e.Op, a: a, b: a})
	}
	return c.emit(instr{op: e.Op, a: a, b: c.expr(e.Args[1])})
}

// power multiplies out a whole power, which unlike the general recurrence works at zero.
func (c *compiler) power(base int, n int64) int {
	switch {
	case n == 0:
		return c.expr(model.Number(num.Int(1)))
	case n < 0:
		return c.emit(instr{op: model.OpDiv, a: c.power(base, 0), b: c.power(base, -n)})
	case n == 1:
		return base
	case n%2 == 1:
		return c.emit(instr{op: model.OpMul, a: base, b: c.power(base, n-1)})
	}
	half := c.power(base, n/2)
	return c.emit(instr{op: model.OpMul, a: half, b: half})
}
