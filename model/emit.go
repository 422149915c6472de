package model

// This file writes statements, and the helper variables that hold parts of expressions.

func assignment(variable, x *Expr) []Stmt {
	return []Stmt{{Kind: Assign, Index: variable.Index, Expr: x}}
}

func conditional(test *Expr, then, otherwise []Stmt) Stmt {
	return Stmt{Kind: If, Expr: test, Then: then, Else: otherwise}
}

// store sets a variable to a number, or to the truth of a formula.
func store(variable, x *Expr) []Stmt {
	switch {
	case x.Op == OpTrue || x.Op == OpFalse:
		return assignment(variable, bit(x.Op == OpTrue))
	case x.IsFormula():
		return []Stmt{conditional(x, assignment(variable, one), assignment(variable, zero))}
	}
	return assignment(variable, x)
}

// bisect returns statements that find how many of some ascending marks are at most x, and run the leaf for that count plus first.
func bisect(x *Expr, marks []*Expr, first int, leaf func(int) []Stmt) []Stmt {
	if len(marks) == 0 {
		return leaf(first)
	}
	mid := len(marks) / 2
	return []Stmt{conditional(Apply(OpLt, x, marks[mid]), bisect(x, marks[:mid], first, leaf), bisect(x, marks[mid+1:], first+mid+1, leaf))}
}

func (r *resolver) emit(statements ...Stmt) { *r.out = append(*r.out, statements...) }

// emitted counts the statements of the present block.
func (r *resolver) emitted() int {
	if r.out == nil {
		return 0
	}
	return len(*r.out)
}

func mayBeUndefined(body []Stmt) (partial bool) {
	WalkStmts(body, func(s Stmt) { partial = partial || s.Expr != nil && s.Expr.partial })
	return partial
}

// helper returns a new variable that starts at 0.
func (r *resolver) helper(base string) *Expr {
	r.spend(partsPerName)
	v := r.addVar(r.helperName(base))
	r.facts = append(r.facts, Apply(OpEq, v, zero))
	return v
}

// standIn returns what reads a variable that x has been stored in.
func (r *resolver) standIn(variable, x *Expr) *Expr {
	if x.IsFormula() {
		r.booleans[variable.Name] = true
		return isSet(variable)
	}
	return variable
}

// keep evaluates x now, into a new variable.
func (r *resolver) keep(base string, x *Expr) *Expr {
	if x.IsConstant() && !x.partial || r.err != nil {
		return x
	}
	v := r.helper(base)
	r.spans[v.Name] = r.rangeOf(x)
	r.emit(store(v, x)...)
	return r.standIn(v, x)
}

// share prepares x for several uses. Where statements can be written, a long one is evaluated once.
func (r *resolver) share(base string, x *Expr) *Expr {
	// Elsewhere, a variable costs more: it turns a sensor into statements, and widens an ODE's sets.
	short := 30
	if r.at == inController && !x.IsFormula() {
		short = 5
	}
	if r.out == nil || x.size <= short || r.at == inFlow && r.mover(x) != nil {
		return x
	}
	return r.keep(base, x)
}

// branch returns the statements that some work emits. What it has shared is forgotten afterwards, as they may not run.
func (r *resolver) branch(work func()) (body []Stmt) {
	out, locals, known := r.out, r.locals, len(r.memos.order)
	if out != nil {
		r.out = &body
	}
	work()
	r.out, r.locals = out, locals
	r.memos.forgetFrom(known)
	return body
}
