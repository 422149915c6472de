package model

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"sdsynth/model/internal/syntax"
)

// arities has the number of arguments of each built-in function. Zero stands for two or more.
var arities = map[string]int{
	"abs": 1, "exp": 1, "log": 1, "sqrt": 1, "sin": 1, "cos": 1, "tan": 1, "atan": 1, "tanh": 1, "floor": 1, "round": 1, "min": 0, "max": 0,
	"ceil": 1, "sign": 1, "asin": 1, "acos": 1, "sinh": 1, "cosh": 1, "sigmoid": 1, "mod": 2, "atan2": 2, "clamp": 3,
	"sum": 1, "dot": 2, "transpose": 1, "interp": 3, "interp2": 5, "load": 1,
}

func isBuiltin(name string) bool {
	_, found := arities[name]
	return found
}

// foreignFunctions gives the spelling here of functions that other languages have built in.
var foreignFunctions = map[string]string{
	"ln": `"log" is the natural logarithm`, "log10": "write log(x) / log(10)", "log2": "write log(x) / log(2)",
	"pow": "write a power as x^2", "power": "write a power as x^2", "arctan": `write "atan"`, "arcsin": `write "asin"`, "arccos": `write "acos"`,
	"arctan2": `write "atan2"`, "sgn": `write "sign"`, "fabs": `write "abs"`, "clip": "write clamp(x, lo, hi)", "relu": "write max(x, 0)",
	"interp1": "write interp(x, xs, ys), with x first", "hypot": "write sqrt(x^2 + y^2)",
}

// unknownFunction suggests only a function that has the same letters. Names that differ by one, as asinh and asin do, mean other things.
func (r *resolver) unknownFunction(call *syntax.Expr) *Expr {
	letters := func(word string) string { return string(slices.Sorted(slices.Values([]rune(strings.ToLower(word))))) }
	hint := cmp.Or(r.suggestGlobal(call.Text), "define one as in: function f(a, b) = a * b")
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(arities)), r.order) {
		if e := r.entries[name]; (e == nil || e.keyword == "function") && len(name) == len(call.Text) && letters(name) == letters(call.Text) {
			hint = `did you mean "` + name + `"?`
		}
	}
	if r.entries[call.Text] != nil || r.local(call.Text) != nil {
		return r.fail(call.Offset, `a product needs "*", and an element is written x[0]`, "%q is not a function", call.Text)
	}
	return r.fail(call.Offset, cmp.Or(foreignFunctions[call.Text], hint), "%q is not a function", call.Text)
}

func (r *resolver) hasArguments(call *syntax.Expr, count int) bool {
	switch {
	case count == 0 && len(call.Args) < 2:
		r.fail(call.Offset, "", "%s takes two or more arguments", call.Text)
	case count == 1 && len(call.Args) != 1:
		r.fail(call.Offset, "", "%s takes one argument", call.Text)
	case count > 1 && len(call.Args) != count:
		r.fail(call.Offset, "", "%s takes %d arguments", call.Text, count)
	}
	return r.err == nil
}

func (r *resolver) call(tree *syntax.Expr) value {
	if function, args := r.callee(tree, false); function != nil {
		return scalar(r.callForValue(tree, function, args))
	}
	switch e := r.definitionOf(tree); {
	case e != nil:
		return r.apply(e, tree)
	case !isBuiltin(tree.Text):
		return scalar(r.unknownFunction(tree))
	case !r.hasArguments(tree, arities[tree.Text]):
		return scalar(one)
	case tree.Text == "load":
		return r.load(tree.Args[0])
	}
	var args []value
	for _, arg := range tree.Args {
		args = append(args, r.numbers(arg))
	}
	switch tree.Text {
	case "transpose":
		r.spend(len(args[0].cells))
		return transpose(args[0])
	case "interp", "interp2":
		return r.table(tree, args)
	case "dot":
		if len(args[0].cells) != len(args[1].cells) {
			return scalar(r.fail(tree.Offset, "", "the shapes do not fit: %v and %v", args[0], args[1]))
		}
		args[0] = r.elementwise(tree, args, func(x []*Expr) *Expr { return times(x[0], x[1]) })
		fallthrough
	case "sum":
		r.spend(len(args[0].cells))
		sum := zero
		for _, x := range args[0].cells {
			sum = plus(sum, x)
		}
		return scalar(sum)
	}
	return r.elementwise(tree, args, func(x []*Expr) *Expr { return r.function(tree, x) })
}

// apply calls a function of the file. Each argument is evaluated where the function uses it.
func (r *resolver) apply(function *entry, call *syntax.Expr) (result value) {
	if !r.hasArguments(call, len(function.Params)) {
		return scalar(one)
	}
	locals, source := r.locals, r.source
	r.locals, r.source = nil, r.problem.source
	for i, name := range function.Params {
		if r.local(name.Text) != nil {
			r.fail(name.Offset, "", "%q is given twice", name.Text)
		}
		r.locals = &local{name: name.Text, body: &thunk{call.Args[i], locals, source}, outer: r.locals}
	}
	result = r.expr(function.Value)
	for l := r.locals; l != nil; l = l.outer {
		delete(r.memos.known, l.body)
	}
	r.locals, r.source = locals, source
	return result
}

// function applies a built-in one to numbers. Those that the core lacks are written in terms of the others.
func (r *resolver) function(tree *syntax.Expr, args []*Expr) *Expr {
	x, last := args[0], args[len(args)-1]
	switch op, isCore := operators[tree.Text]; {
	case isCore && len(args) == 1:
		return r.arithmetic(op, tree, x)
	case isCore:
		for _, y := range args[1:] {
			x = Apply(op, x, y)
		}
		return x
	case tree.Text == "ceil":
		return Apply(OpNeg, Apply(OpFloor, Apply(OpNeg, x)))
	case tree.Text == "sigmoid":
		return half(plus(one, Apply(OpTanh, half(x))))
	case tree.Text == "clamp" && Apply(OpGt, args[1], last).Op == OpTrue:
		return r.fail(tree.Offset, "write clamp(x, lo, hi)", "the lower limit is above the upper one")
	case tree.Text == "clamp":
		return clamp(x, args[1], last)
	}
	x = r.share("part", x)
	switch tree.Text {
	case "mod":
		divisor := r.share("part", last)
		return minus(x, times(divisor, Apply(OpFloor, r.arithmetic(OpDiv, tree, x, divisor))))
	case "sinh":
		return half(Apply(OpSub, Apply(OpExp, x), Apply(OpExp, Apply(OpNeg, x))))
	case "cosh":
		return half(Apply(OpAdd, Apply(OpExp, x), Apply(OpExp, Apply(OpNeg, x))))
	case "asin":
		return r.arcsine(tree, x)
	case "acos":
		return minus(half(Leaf(OpPi, 0, "")), r.arcsine(tree, x))
	case "atan2":
		return r.angle(tree, x, r.share("part", last))
	}
	return r.firstCase(tree, []sector{{r.compare(OpGt, x, zero), one}, {r.compare(OpLt, x, zero), integer(-1)}})
}

func square(x *Expr) *Expr { return Apply(OpPow, x, integer(2)) }

// arcsine uses the half angle, which has the right domain and no pole.
func (r *resolver) arcsine(tree *syntax.Expr, x *Expr) *Expr {
	cosine := r.arithmetic(OpSqrt, tree, minus(one, square(x)))
	return times(integer(2), Apply(OpAtan, Apply(OpDiv, x, plus(one, cosine))))
}

// sector is a value, and where it is taken.
type sector struct{ test, value *Expr }

// firstCase returns the value of the first sector whose test holds, or else 0.
func (r *resolver) firstCase(tree *syntax.Expr, sectors []sector) *Expr {
	if len(sectors) == 0 {
		return zero
	}
	first := func() *Expr { return sectors[0].value }
	others := func() *Expr { return r.firstCase(tree, sectors[1:]) }
	return r.chooseNumber(tree, sectors[0].test, first, others)
}

// angle is atan2. Along a flow it cannot jump, and so is undefined where y is 0 and x is not positive.
func (r *resolver) angle(tree *syntax.Expr, y, x *Expr) *Expr {
	slant := func(top, bottom *Expr) *Expr { return Apply(OpAtan, Apply(OpDiv, top, bottom)) }
	switch {
	case Apply(OpGt, x, zero).Op == OpTrue:
		return slant(y, x)
	case r.at == inFlow && r.mover(plus(x, y)) != nil:
		return times(integer(2), slant(y, plus(Apply(OpSqrt, plus(square(x), square(y))), x)))
	}
	// Each sector divides by the larger of the two.
	pi, width := Leaf(OpPi, 0, ""), Apply(OpAbs, x)
	return r.firstCase(tree, []sector{
		{r.compare(OpGt, y, width), minus(half(pi), slant(x, y))},
		{r.compare(OpGt, Apply(OpNeg, y), width), minus(Apply(OpNeg, half(pi)), slant(x, y))},
		{r.compare(OpGt, x, zero), slant(y, x)},
		{r.compare(OpLt, y, zero), minus(slant(y, x), pi)},
		{r.compare(OpLt, x, zero), plus(slant(y, x), pi)},
	})
}
