// Package model reads input synthesis problems and gives them their exact meaning.
//
// Parse turns the text of a .sds file into a checked Problem. Its expressions
// are resolved trees, in which constants are already replaced by their values.
package model

import (
	"sdsynth/internal/hybrid"
	"sdsynth/internal/opaque"
	"sdsynth/internal/text"
)

// Problem is a sampled-data system together with a question about its runs.
// Treat it as read-only, and build one with Parse.
type Problem struct {
	States     []string
	Inputs     []Input
	Vars       []string
	Sensors    []Sensor // Boolean sensors
	Readings   []Sensor // real-valued sensors
	Controller []Stmt
	Resets     bool // the controller resets some state
	Modes      []Mode
	Period     Range

	Init, Always, Goal *Expr
	Anytime            bool // the goal may hold at any instant of the last period
	MinSteps, MaxSteps int
	// Unbounded says that runs may be of any length. MaxSteps then limits only those that are looked for.
	Unbounded bool

	Requirements []*Requirement
	// Violates is nil unless the problem comes from Violating. A run must then violate that, and Goal only tells what it looks at.
	Violates *Requirement
	// Objective is the number that Overrides asks to optimise, or nil.
	Objective *Expr

	// Origin is nil unless the problem is the translation of an event-triggered automaton.
	Origin *hybrid.Origin

	// Firmware is nil unless the problem imports C.
	Firmware *opaque.Box[translation]

	names  *scope
	source *text.Source
}

// Source returns the name and the text that p was read from, without the overrides.
func (p *Problem) Source() (name, contents string) { return p.source.Name, p.source.Text }

// Input is a value that each step chooses anew.
type Input struct {
	Name   string
	Domain Range
}

// Range is an interval with constant ends. A nil end is unbounded.
type Range struct {
	Lo, Hi         *Expr
	LoOpen, HiOpen bool
}

// Holds returns the formula that says that x is in r.
func (r Range) Holds(x *Expr) *Expr {
	if r.Lo != nil && r.Lo == r.Hi {
		return Apply(OpEq, x, r.Lo)
	}
	bound := func(end *Expr, open bool, strict, weak Op) *Expr {
		switch {
		case end == nil:
			return Bool(true)
		case open:
			return Apply(strict, x, end)
		}
		return Apply(weak, x, end)
	}
	return And(bound(r.Lo, r.LoOpen, OpGt, OpGe), bound(r.Hi, r.HiOpen, OpLt, OpLe))
}

// Sensor is a named function of the states and the inputs.
type Sensor struct {
	Name  string
	Value *Expr
}

// Mode is an ODE, with one derivative for each of the problem's states.
type Mode struct {
	Name string
	Flow []*Expr
	// Invariant, unless it is nil, must hold throughout every period in this mode.
	Invariant *Expr
}

// StmtKind tells which fields of a Stmt are in use.
type StmtKind int

// The kinds of statement.
const (
	Assign  StmtKind = iota // Vars[Index] := Expr
	SetMode                 // mode := Modes[Index]
	If                      // if Expr { Then } else { Else }
	Reset                   // States[Index] := Expr
	Abort                   // the execution is no run; files cannot say this, but the solver's own programs do
)

// Stmt is a statement of the controller.
type Stmt struct {
	Kind       StmtKind
	Index      int
	Expr       *Expr
	Then, Else []Stmt
}

// WalkStmts visits every statement of a body, nested ones too.
func WalkStmts(body []Stmt, visit func(Stmt)) {
	for _, s := range body {
		visit(s)
		WalkStmts(s.Then, visit)
		WalkStmts(s.Else, visit)
	}
}

// Symbol returns the expression for a declared name, given its kind and its index.
func (p *Problem) Symbol(op Op, index int) *Expr {
	var name string
	switch op {
	case OpState:
		name = p.States[index]
	case OpInput:
		name = p.Inputs[index].Name
	case OpVar:
		name = p.Vars[index]
	case OpSensor:
		name = p.Sensors[index].Name
	case OpReading:
		name = p.Readings[index].Name
	case OpMode:
		name = p.Modes[index].Name
	}
	return Leaf(op, index, name)
}

// InputDomain returns the formula that says that every input is in its range.
func (p *Problem) InputDomain() *Expr {
	domain := Bool(true)
	for i, input := range p.Inputs {
		domain = And(domain, input.Domain.Holds(p.Symbol(OpInput, i)))
	}
	return domain
}
