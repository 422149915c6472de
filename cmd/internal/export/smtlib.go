package export

import (
	"fmt"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/model"
)

// maxPower is the greatest power that is written out as a product.
const maxPower = 1000

// prefixWriter writes expressions in SMT-LIB.
type prefixWriter struct {
	leaf func(*model.Expr) string
	// native says that the tool has abs, min, max, powers and the elementary functions.
	native bool

	nonlinear   bool
	unsupported *model.Expr
}

func call(op string, args ...string) string { return "(" + op + " " + strings.Join(args, " ") + ")" }

// nary writes a conjunction or a disjunction of any length.
func nary(op string, args ...string) string {
	switch len(args) {
	case 0:
		return fmt.Sprint(op == "and")
	case 1:
		return args[0]
	}
	return call(op, args...)
}

func numeral(x num.Num) string {
	r := x.Rat()
	places, finite := r.FloatPrec()
	switch {
	case x.Sign() < 0:
		return call("-", numeral(x.Neg()))
	case finite:
		return r.FloatString(max(places, 1))
	}
	return call("/", r.Num().String()+".0", r.Denom().String()+".0")
}

func (w *prefixWriter) write(e *model.Expr) string {
	operands := e.Args
	if e.Op == model.OpAnd || e.Op == model.OpOr {
		operands = e.Operands(e.Op)
	}
	args := make([]string, len(operands))
	for i, arg := range operands {
		args[i] = w.write(arg)
	}
	switch e.Op {
	case model.OpNumber:
		return numeral(e.Value)
	case model.OpTrue, model.OpFalse:
		return e.String()
	case model.OpNeg:
		return call("-", args...)
	case model.OpNot:
		return call("not", args...)
	case model.OpEq:
		return call("=", args...)
	case model.OpNe:
		return call("not", call("=", args...))
	case model.OpMul, model.OpDiv:
		w.nonlinear = w.nonlinear || e.Args[1].Op != model.OpNumber && (e.Op == model.OpDiv || e.Args[0].Op != model.OpNumber)
	}
	switch {
	case len(args) == 0 && e.Op != model.OpPi:
		return w.leaf(e)
	case w.native && e.Op == model.OpPi:
		return "(* 4.0 (arctan 1.0))"
	case w.native && e.Op == model.OpAtan:
		return call("arctan", args...)
	case w.native:
		return call(e.Op.String(), args...)
	}
	return w.plain(e, args)
}

// plain writes an operation with nothing but real arithmetic.
func (w *prefixWriter) plain(e *model.Expr, args []string) string {
	bind := func(body string) string {
		return fmt.Sprintf("(let ((a! %s) (b! %s)) %s)", args[0], args[len(args)-1], body)
	}
	switch e.Op {
	case model.OpAbs:
		return fmt.Sprintf("(let ((a! %s)) (ite (< a! 0.0) (- a!) a!))", args[0])
	case model.OpMin:
		return bind("(ite (< a! b!) a! b!)")
	case model.OpMax:
		return bind("(ite (< a! b!) b! a!)")
	case model.OpPow:
		if n, whole := e.Args[1].Whole(); whole && max(n, -n) <= maxPower {
			product := "(* 1.0" + strings.Repeat(" a!", int(max(n, -n))) + " 1.0)"
			w.nonlinear = true
			if n < 0 {
				product = call("/", "1.0", product)
			}
			return bind(product)
		}
	}
	if e.Op == model.OpPow || e.Op == model.OpPi || e.Op.IsElementary() {
		w.unsupported = e
	}
	return call(e.Op.String(), args...)
}
