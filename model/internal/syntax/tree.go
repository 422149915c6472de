package syntax

// Expr is an expression or a formula. Its token is an operator, a numeral, a string or a
// name; a name with arguments is a call. A quantifier's first argument is its
// variable, and chains of comparisons arrive as conjunctions.
type Expr struct {
	Token
	Args []*Expr
	// LoOpen and HiOpen belong to InRange.
	LoOpen, HiOpen bool
	// In a requirement, Written is the text of a formula, and Window that of a temporal operator, or nil.
	Written string
	Window  *Range
}

// The operators that are not written as one symbol, with their arguments.
const (
	List    = "[...]"   // the elements
	Index   = "[]"      // the array, and the index
	InRange = "in"      // the value, and both ends
	InSet   = "in {}"   // the value, and the members
	Member  = "."       // the owner, and the part's name as a string
	Invoke  = "()"      // a member, and the arguments
	Choice  = "if then" // the test, and both sides
)

// Start returns the offset at which e begins.
func (e *Expr) Start() int {
	for len(e.Args) > 0 && e.Args[0].Offset < e.Offset {
		e = e.Args[0]
	}
	return e.Offset
}

// Range is an interval as written. Hi is nil for steps without end.
type Range struct {
	Lo, Hi         *Expr
	LoOpen, HiOpen bool
}

// StmtKind tells which fields of a Stmt are in use.
type StmtKind int

// The kinds of statement. A switch arrives as nested conditionals.
const (
	Assign StmtKind = iota // Target := Value, or an equation
	Reset                  // reset Target := Value
	Let                    // let Target = Value
	If                     // if Value { Body } else { Else }
	For                    // for Target in Range { Body }
	Call                   // Value, whose result is dropped
)

// Stmt is a statement of the controller, or stands among equations.
type Stmt struct {
	Kind          StmtKind
	Target, Value *Expr
	Range         *Range
	Body, Else    []Stmt
}

// Item is one name of a declaration, with what follows it.
type Item struct {
	Name   Token
	Sizes  []*Expr
	Params []Token // of a function
	Value  *Expr
	Range  *Range
	Set    []*Expr
	// Every counts steps or, if EveryIsTime, seconds.
	Every       *Expr
	EveryIsTime bool
}

// Decl is a declaration. Its keyword tells which fields are set.
type Decl struct {
	Keyword Token
	Items   []Item // all that declare names; each equation of sensor
	Range   *Range // period, steps, horizon
	Body    []Stmt // controller; the equations of mode and plant
	Formula *Expr  // init, goal, always, require; the invariant of mode and plant
	Anytime bool   // goal, require
	Label   Token  // require, import
}
