package model

import (
	"fmt"
	"slices"

	"sdsynth/model/internal/syntax"
)

// value is a number or a condition, or a vector or a matrix of them. Nothing changes its cells, which are in rows.
type value struct {
	shape []int
	cells []*Expr
	// isRow marks a vector that a file had as one row. It can be the left side of a product.
	isRow bool
}

func scalar(x *Expr) value { return value{cells: []*Expr{x}} }

func (v value) mapped(f func(*Expr) *Expr) value {
	cells := make([]*Expr, len(v.cells))
	for i, x := range v.cells {
		cells[i] = f(x)
	}
	v.cells = cells
	return v
}

// suffix returns the indices of a cell as they are written.
func (v value) suffix(cell int) string {
	switch len(v.shape) {
	case 0:
		return ""
	case 1:
		return fmt.Sprintf("[%d]", cell)
	}
	return fmt.Sprintf("[%d][%d]", cell/v.shape[1], cell%v.shape[1])
}

// String describes the shape.
func (v value) String() string {
	switch len(v.shape) {
	case 0:
		return "a single value"
	case 1:
		return fmt.Sprintf("a vector of %d", v.shape[0])
	}
	return fmt.Sprintf("a matrix of %d by %d", v.shape[0], v.shape[1])
}

// isVector is also true of a matrix with one row or one column.
func (v value) isVector() bool { return slices.Contains(v.shape, len(v.cells)) }

// fits reports whether v can stand for a value of another's shape. One cell stands for an array of itself.
func (v value) fits(like value) bool {
	return len(v.cells) == 1 || slices.Equal(v.shape, like.shape) ||
		len(v.cells) == len(like.cells) && len(v.shape) != len(like.shape) && v.isVector() && like.isVector()
}

// fit returns v in the shape of another value.
func (r *resolver) fit(tree *syntax.Expr, v, like value) value {
	if !v.fits(like) {
		v = scalar(r.fail(tree.Start(), "", "expected %v, found %v", like, v))
	}
	v.shape = like.shape
	if len(v.cells) < len(like.cells) {
		r.spend(len(like.cells))
		v.cells = slices.Repeat([]*Expr{r.share("part", v.cells[0])}, len(like.cells))
	}
	return v
}

func (r *resolver) single(tree *syntax.Expr, v value) *Expr {
	return r.fit(tree, v, scalar(one)).cells[0]
}

// elementwise applies a function to the cells of some values, in the shape of the largest.
func (r *resolver) elementwise(tree *syntax.Expr, args []value, f func([]*Expr) *Expr) value {
	result := slices.MaxFunc(args, func(a, b value) int { return len(a.cells) - len(b.cells) })
	for i, arg := range args {
		if !arg.fits(result) {
			return scalar(r.fail(tree.Offset, "", "the shapes do not fit: %v and %v", result, arg))
		}
		args[i] = r.fit(tree, arg, result)
	}
	r.spend(len(result.cells) - 1)
	result.cells = make([]*Expr, len(result.cells))
	for i := range result.cells {
		if r.err != nil {
			return scalar(one)
		}
		operands := make([]*Expr, len(args))
		for k, arg := range args {
			operands[k] = arg.cells[i]
		}
		result.cells[i] = r.checked(tree.Offset, f(operands))
	}
	return result
}

func (r *resolver) list(tree *syntax.Expr) value {
	first := r.expr(tree.Args[0])
	v := value{shape: append([]int{len(tree.Args)}, first.shape...), cells: slices.Clone(first.cells)}
	if len(v.shape) > 2 || len(tree.Args)*len(first.cells) > maxElements {
		return scalar(r.fail(tree.Offset, "", "an array may have two indices, and %d elements", maxElements))
	}
	for _, arg := range tree.Args[1:] {
		row := r.expr(arg)
		if !slices.Equal(row.shape, first.shape) {
			return scalar(r.fail(arg.Start(), "", "expected %v, like the first, but found %v", first, row))
		}
		v.cells = append(v.cells, row.cells...)
	}
	r.spend(len(v.cells))
	return v
}

func (r *resolver) index(tree *syntax.Expr) value {
	outer, before := r.base, r.emitted()
	r.base = tree.Args[0]
	v := r.expr(tree.Args[0])
	r.base = outer
	r.refusePartialUse(tree.Offset, before)
	if v.shape == nil {
		return scalar(r.fail(tree.Offset, "", "this is not an array, so it has no elements"))
	}
	at := r.asNumber(tree.Args[1], r.single(tree.Args[1], r.expr(tree.Args[1])))
	switch i, whole := at.Whole(); {
	case !at.IsConstant():
		return scalar(r.fail(tree.Args[1].Start(), "write a loop with a test, or use interp", "an index must be constant"))
	case !whole || i < 0 || i >= int64(v.shape[0]):
		return scalar(r.fail(tree.Args[1].Start(), "", "the index is %v, but must be a whole number from 0 to %d", at, v.shape[0]-1))
	case len(v.shape) == 1:
		return scalar(v.cells[i])
	default:
		width := int64(v.shape[1])
		return value{shape: v.shape[1:], cells: v.cells[i*width : (i+1)*width]}
	}
}

// refusePartialUse fails if an array, of which only some elements are wanted, has needed statements that may end the run.
func (r *resolver) refusePartialUse(offset, before int) {
	if r.out != nil && mayBeUndefined((*r.out)[before:]) {
		r.fail(offset, "write its elements one by one",
			"only part of this array is used here, but the rest would be computed too, and may be undefined")
	}
}

// product multiplies two arrays. A vector is a row on the left, and a column on the right.
func (r *resolver) product(tree *syntax.Expr, a, b value) value {
	rows, columns, inner := 1, 1, a.shape[len(a.shape)-1]
	var result value
	if len(a.shape) == 2 {
		rows, result.shape = a.shape[0], a.shape[:1:1]
	}
	if len(b.shape) == 2 {
		columns, result.shape = b.shape[1], append(result.shape, b.shape[1])
	}
	switch {
	case result.shape == nil && !a.isRow:
		return scalar(r.fail(tree.Offset, "write dot(a, b), or a .* b for the elements' products", "two vectors have no matrix product"))
	case inner != b.shape[0]:
		return scalar(r.fail(tree.Offset, "", "the shapes do not fit in a product: %v and %v", a, b))
	}
	r.spend(min(3*rows*columns*inner, maxTotal+1))
	if r.err != nil {
		return scalar(one)
	}
	shared := func(x *Expr) *Expr { return r.share("part", x) }
	if columns > 1 {
		a = a.mapped(shared)
	}
	if rows > 1 {
		b = b.mapped(shared)
	}
	for cell := range rows * columns {
		sum := zero
		for k := range inner {
			sum = plus(sum, times(a.cells[cell/columns*inner+k], b.cells[k*columns+cell%columns]))
		}
		result.cells = append(result.cells, r.checked(tree.Offset, sum))
	}
	return result
}

func transpose(v value) value {
	if len(v.shape) < 2 {
		v.isRow = !v.isRow
		return v
	}
	rows, columns := v.shape[0], v.shape[1]
	result := value{shape: []int{columns, rows}}
	for cell := range v.cells {
		result.cells = append(result.cells, v.cells[cell%rows*columns+cell/rows])
	}
	return result
}

// These leave out zeros and ones, which most matrices are full of.

func isNumber(x *Expr, n int64) bool {
	value, whole := x.Whole()
	return whole && value == n
}

func plus(a, b *Expr) *Expr {
	switch {
	case isNumber(a, 0):
		return b
	case isNumber(b, 0):
		return a
	}
	return Apply(OpAdd, a, b)
}

func minus(a, b *Expr) *Expr {
	if isNumber(b, 0) {
		return a
	}
	return Apply(OpSub, a, b)
}

func times(a, b *Expr) *Expr {
	switch {
	case isNumber(a, 1), isNumber(b, 0) && !a.partial:
		return b
	case isNumber(b, 1), isNumber(a, 0) && !b.partial:
		return a
	}
	return Apply(OpMul, a, b)
}

func half(x *Expr) *Expr { return Apply(OpDiv, x, integer(2)) }

func clamp(x, lo, hi *Expr) *Expr { return Apply(OpMin, Apply(OpMax, x, lo), hi) }
