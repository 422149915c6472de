package syntax

// Expr is an expression or a formula. Its token is an operator, a numeral or a
// name; a name with arguments is a call. A quantifier's first argument is its
// variable. Chains of comparisons and "in" arrive as conjunctions.
type Expr struct {
	Token
	Args []*Expr
}

// Start returns the offset at which e begins.
func (e *Expr) Start() int {
	for len(e.Args) > 0 && e.Args[0].Offset < e.Offset {
		e = e.Args[0]
	}
	return e.Offset
}

// Range is an interval as written.
type Range struct {
	Lo, Hi         *Expr
	LoOpen, HiOpen bool
}

// Stmt is an assignment of Value to Target or, if Test is set, a conditional.
// A switch arrives as nested conditionals.
type Stmt struct {
	Reset      bool // the target is a state
	Target     Token
	Value      *Expr
	Test       *Expr
	Then, Else []Stmt
}

// Equation defines a constant, a sensor or a derivative.
type Equation struct {
	Name  Token
	Value *Expr
}

// Decl is a declaration. Its keyword tells which fields are set.
type Decl struct {
	Keyword   Token
	Names     []Token    // state, var, input, mode
	Equations []Equation // const, sensor, mode
	Range     *Range     // input, period, steps
	Body      []Stmt     // controller
	Formula   *Expr      // init, goal, always; the invariant of a mode
	Anytime   bool       // goal
}
