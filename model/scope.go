package model

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"sdsynth/internal/text"
	"sdsynth/model/internal/syntax"
)

// scope holds a problem's names. It does not change once the problem is read.
type scope struct {
	entries map[string]*entry
	order   []string
	// These are by the names in the Problem. Helpers were not declared, and sensed variables were declared as sensors.
	helpers, booleans, sensed map[string]bool

	parameters     map[int]bool // the states that are
	clock          *Expr        // the state that counts the time, or nil
	rules          []InputRule
	ruleStatements int
	goalless       bool
	c              *linkage // nil unless C is imported
}

func newScope() *scope {
	return &scope{
		entries: map[string]*entry{}, parameters: map[int]bool{},
		helpers: map[string]bool{}, booleans: map[string]bool{}, sensed: map[string]bool{},
	}
}

// entry is a declared name.
type entry struct {
	syntax.Item
	keyword string
	index   int // of a mode
	// setting replaces the value or the range, and comes from settingText.
	setting     *syntax.Range
	settingText *text.Source
	value       *value // nil until it has been worked out
	busy        bool
	body        *thunk // of a let
}

func (e *entry) kind() string {
	if e.keyword == "sensor" && e.value != nil && !e.value.cells[0].IsFormula() {
		return "the reading"
	}
	return "the " + cmp.Or(keywordsInFull[e.keyword], e.keyword)
}

var keywordsInFull = map[string]string{"const": "constant", "param": "parameter", "var": "variable", "let": "expression"}

// thunk is an expression that is worked out where it is used, with the names that it was written among.
type thunk struct {
	tree   *syntax.Expr
	locals *local
	source *text.Source
}

// local is a list of the names that a block, a function or a quantifier has bound. Each has a value or else a thunk.
type local struct {
	name  string
	value value
	body  *thunk
	outer *local
}

// place is where an expression stands, which decides what it may use. Constants, parameters, lets and functions are allowed in all.
type place struct {
	name    string
	allowed []string
	hint    string
}

var (
	inConstant   = &place{"a constant", nil, ""}
	inSensor     = &place{"a sensor", []string{"state", "input", "var", "sensor", "mode", "time"}, timeHint}
	inController = &place{"the controller", inSensor.allowed, timeHint}
	inFlow       = &place{"an ODE", []string{"state", "input", "var", "sensor", "mode", "time", "t"}, ""}
	inInvariant  = &place{"an invariant", []string{"state", "var", "time"}, "an invariant sees states, variables and the time"}
	inCondition  = &place{"a condition", []string{"state", "var", "sensor", "mode", "time"},
		"conditions see states, variables, sensors, the mode and the time"}
)

const timeHint = `"t" runs within a period; "time" is the time since the start`

// allow reports whether the present place may use a kind of name, and fails if not.
func (r *resolver) allow(name syntax.Token, keyword, what string) bool {
	if slices.Contains(r.at.allowed, keyword) || keyword == "const" || keyword == "param" || keyword == "let" {
		return true
	}
	r.fail(name.Offset, r.at.hint, "%s cannot use %s", r.at.name, what)
	return false
}

func (r *resolver) enter(e *entry) {
	if r.refuseTaken(e.Name) {
		return
	}
	r.entries[e.Name.Text] = e
	r.order = append(r.order, e.Name.Text)
}

func (r *resolver) refuseTaken(name syntax.Token) bool {
	other := r.entries[name.Text]
	if other != nil {
		r.fail(name.Offset, "", "the name is already taken by %s %q", other.kind(), name.Text)
	}
	return other != nil
}

func (r *resolver) local(name string) *local {
	l := r.locals
	for ; l != nil && l.name != name; l = l.outer {
		r.spend(1)
	}
	return l
}

var builtinNames = []string{"pi", "t", "time"}

// foreignNames gives the spelling here of names that other languages have built in.
var foreignNames = map[string]string{
	"e": "declare it; Euler's number is exp(1)", "π": `write "pi"`, "M_PI": `write "pi"`,
	"inf": "leave out a bound that is infinite", "Inf": "leave out a bound that is infinite",
}

func (r *resolver) undeclared(name syntax.Token) *Expr {
	known := slices.Concat(r.order, []string{"pi", "time", "true", "false", "mode", "not"})
	if r.c != nil {
		known = append(known, r.c.Program.Names()...)
	}
	for l := r.locals; l != nil; l = l.outer {
		known = append(known, l.name)
	}
	return r.fail(name.Offset, cmp.Or(foreignNames[name.Text], text.Suggest(name.Text, known)), "%q is not declared", name.Text)
}

// references visits the names and the calls in a tree, but for some names that are bound.
func references(tree *syntax.Expr, bound []syntax.Token, visit func(*syntax.Expr)) {
	isBound := func(name syntax.Token) bool { return name.Text == tree.Text }
	if isMember(tree) && tree.Args[0].Args == nil {
		return // the owner is the C's
	}
	if tree.Kind == syntax.Name && (tree.Args != nil || !slices.ContainsFunc(bound, isBound)) {
		visit(tree)
	}
	for _, arg := range tree.Args {
		references(arg, bound, visit)
	}
}

// definitionOf returns the let or the function that a name or a call refers to, or nil.
func (r *resolver) definitionOf(use *syntax.Expr) *entry {
	if e := r.entries[use.Text]; e != nil && (e.keyword == "let" && use.Args == nil || e.keyword == "function" && use.Args != nil) {
		return e
	}
	return nil
}

// checkDefinition finds recursion and undeclared names in a let or a function, even if nothing uses it.
func (r *resolver) checkDefinition(e *entry, done map[*entry]bool) {
	done[e] = false
	references(e.Value, e.Params, func(use *syntax.Expr) {
		other := r.definitionOf(use)
		finished, begun := done[other]
		switch {
		case r.err != nil:
		case begun && !finished:
			r.fail(use.Offset, "recursion is not allowed", "%s %q is defined in terms of itself", other.kind(), use.Text)
		case other != nil && !begun:
			r.checkDefinition(other, done)
		case other != nil, r.entries[use.Text] == nil && r.lookUp(use.Text) != nil:
		case use.Args != nil && !isBuiltin(use.Text):
			r.unknownFunction(use)
		case use.Args == nil && r.entries[use.Text] == nil && !slices.Contains(builtinNames, use.Text):
			r.undeclared(use.Token)
		}
	})
	done[e] = true
}

// collect adds the names that a tree uses, also through lets and functions.
func (r *resolver) collect(names map[string]bool, tree *syntax.Expr, bound []syntax.Token) {
	references(tree, bound, func(use *syntax.Expr) {
		e := r.definitionOf(use)
		if names[use.Text] || use.Args != nil && e == nil {
			return
		}
		names[use.Text] = true
		if e != nil {
			r.collect(names, e.Value, e.Params)
		}
	})
}

var brackets = strings.NewReplacer("[", "_at", "]", "", ".", "_")

// helperName returns a new name like base, for something that the file has not declared.
func (r *resolver) helperName(base string) string {
	base = brackets.Replace(base)
	name := base
	for r.isTaken(name) {
		r.copies[base]++
		name = fmt.Sprintf("%s_%d", base, r.copies[base])
	}
	r.helpers[name] = true
	return name
}

func (r *resolver) isTaken(name string) bool {
	isOfC := r.c != nil && (r.c.globals[name] || r.c.taken[name])
	return isOfC || r.entries[name] != nil || r.helpers[name] || slices.Contains(builtinNames, name)
}

// FreshName returns a name like base that p does not use.
func (p *Problem) FreshName(base string) string {
	for n := 0; ; n++ {
		name := fmt.Sprintf("%s_%d", brackets.Replace(base), n)
		// The solver's own copies of a problem have variables that no file has declared.
		if p.names.entries[name] == nil && !p.names.helpers[name] && !slices.Contains(p.Vars, name) {
			return name
		}
	}
}

// IsHelper reports whether Parse has made up a name, to hold a part of an expression or a count. Witnesses leave those out.
func (p *Problem) IsHelper(name string) bool { return p.names != nil && p.names.helpers[name] }

// IsBoolean reports whether a variable stands for a condition. It is then 0 or 1.
func (p *Problem) IsBoolean(name string) bool { return p.names != nil && p.names.booleans[name] }

// IsSensed reports whether a variable was declared as a sensor.
// One that needs more than states and inputs is set by the controller's first statements.
func (p *Problem) IsSensed(name string) bool { return p.names != nil && p.names.sensed[name] }
