package model

import (
	"fmt"
	"slices"

	"sdsynth/internal/firmware"
	"sdsynth/model/internal/syntax"
)

// This file resolves what the controller asks of the C. Each request leaves a mark, which link replaces by its code.

// evaluation is one use of a call. A chain of comparisons has its middle twice.
type evaluation struct {
	tree   *syntax.Expr
	locals *local
}

// callee returns the function of the C that a call means, and its arguments. The problem's own and the built-in ones come first.
func (r *resolver) callee(call *syntax.Expr, isStatement bool) (*firmware.Symbol, []*syntax.Expr) {
	if call.Kind == syntax.Symbol {
		return r.symbol(call.Args[0]), call.Args[1:]
	}
	count, builtin := arities[call.Text]
	if r.entries[call.Text] != nil || builtin && !isStatement && (count == len(call.Args) || count == 0 && len(call.Args) > 1) {
		return nil, nil
	}
	return r.lookUp(call.Text), call.Args
}

func (r *resolver) callStatement(call *syntax.Expr) {
	if function, args := r.callee(call, true); function != nil {
		r.callC(call, function, args)
	} else {
		r.fail(call.Start(), r.suggestGlobal(call.Text), "only a function of imported C can be called as a statement")
	}
}

func (r *resolver) callForValue(call *syntax.Expr, function *firmware.Symbol, args []*syntax.Expr) *Expr {
	use := evaluation{call, r.locals}
	if r.draft != nil && r.called[use] != nil {
		return r.called[use]
	}
	result := r.callC(call, function, args)
	if result == nil {
		return r.fail(call.Start(), "call it as a statement", "this function returns nothing")
	}
	r.called[use] = result
	return result
}

// callC returns nil if there is no result.
func (r *resolver) callC(call *syntax.Expr, function *firmware.Symbol, trees []*syntax.Expr) *Expr {
	if !function.IsFunction() {
		r.fail(call.Start(), "", "this is not a function")
		return nil
	}
	count, result, takesNumbers := function.Signature()
	switch {
	case r.at != inController:
		r.fail(call.Start(), "call it in the controller, and keep the result in a variable", "%s cannot call a function of the C", r.at.name)
	case r.forcing > 0:
		r.fail(call.Start(), "call it first, as in: let y = f(x)",
			"C cannot be called in an outer let or in an argument of the problem's functions, which are worked out only when used")
	case !takesNumbers:
		r.fail(call.Start(), "reach it through a few lines of C", "the controller can call only functions that take and return numbers")
	case count != len(trees):
		r.fail(call.Start(), "", "the function has %d parameters, and the call %d arguments", count, len(trees))
	}
	var args []*Expr
	for _, tree := range trees {
		args = append(args, r.pass(function.Name()+"_arg", r.single(tree, r.expr(tree))))
	}
	if r.err != nil {
		return nil
	}
	asked := &request{Call: &firmware.Call{Function: function}, Values: args}
	if result != nil {
		asked.Answer = r.temporary(function.Name()+"_result", firmware.Unknown(result.Range()))
		r.c.results[asked.Answer.Name] = true
	}
	r.ask(call, asked)
	if result != nil && result.IsBool() {
		return r.standIn(asked.Answer, Bool(true))
	}
	return asked.Answer
}

func (r *resolver) assignC(s syntax.Stmt, target *firmware.Symbol) {
	if s.Kind == syntax.Reset {
		r.fail(s.Target.Start(), `leave out "reset"`, "cannot reset a variable of the C; it is not a state")
	} else if target.Constant != nil {
		r.fail(s.Target.Start(), "", "cannot assign to a constant of the C")
	}
	if r.err != nil {
		return
	}
	cells, shape := r.cellsOf(s.Target, target)
	if slices.ContainsFunc(cells, func(cell *firmware.Var) bool { return cell.ReadOnly }) {
		r.fail(s.Target.Start(), "", "cannot assign to a constant of the C")
	}
	values := r.fit(s.Value, r.whole(s.Value), value{shape: shape, cells: make([]*Expr, len(cells))})
	if r.err != nil {
		return
	}
	values = values.mapped(func(x *Expr) *Expr { return r.pass(plainName(cells[0].Name)+"_next", x) })
	for i, cell := range cells {
		r.ask(s.Target, &request{Call: &firmware.Call{Cell: cell}, Values: values.cells[i : i+1]})
	}
}

// pass returns a numeral or a name with x's value, which no C can change.
func (r *resolver) pass(base string, x *Expr) *Expr {
	if r.isFlag(x) {
		x = x.Args[0]
	}
	switch {
	case r.err != nil:
		return one
	case x.Op == OpTrue || x.Op == OpFalse:
		return bit(x.Op == OpTrue)
	case len(x.Args) == 0 && !x.IsFormula() && !r.c.taken[x.Name]:
		return x
	}
	v := r.temporary(base, r.rangeOf(x))
	r.emit(store(v, x)...)
	return v
}

func (r *resolver) temporary(base string, within *firmware.Expr) *Expr {
	v := r.helper(base)
	r.spans[v.Name] = within
	if within.IsWhole() {
		r.scratch = append(r.scratch, v)
	}
	return v
}

func (r *resolver) ask(at *syntax.Expr, request *request) {
	place := r.source.Errorf(at.Start(), "", "")
	request.Where = fmt.Sprintf("%s:%d", place.File, place.Line)
	for _, x := range request.Values {
		within := r.rangeOf(x)
		request.Args = append(request.Args, firmware.Hull(within, within))
	}
	r.spend(partsPerRequest)
	r.emit(Stmt{Kind: Abort, Index: len(r.c.Requests)})
	r.c.Requests = append(r.c.Requests, request)
	r.memos.forgetReaders(cMemory)
}
