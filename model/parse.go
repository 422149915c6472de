package model

import (
	"io/fs"
	"maps"
	"slices"

	"sdsynth/internal/firmware"
	"sdsynth/internal/text"
	"sdsynth/model/internal/syntax"
)

// MaxSteps is the greatest length of a run.
const MaxSteps = 100_000_000

// Limits on a problem, far above real use.
const (
	maxExprSize = 200_000
	maxTotal    = 10_000_000 // parts of all expressions, where each byte of a number is one
	maxExponent = 1_000_000
	maxElements = 1_000_000 // of an array
	maxDeclared = 10_000    // elements of one declared name
	maxRounds   = 100_000   // of all loops together
)

// What things count towards maxTotal.
const (
	partsPerName    = 100  // as each has a part in every step
	partsPerRequest = 1000 // of imported C
	partsPerHeight  = 30   // of a table, at each lookup
	partsPerMember  = 10   // of an input's set
	cellsPerPart    = 16   // of an array that is only gone through
)

// Overrides replace parts of a file. Each is written as in a file, and ""
// leaves the part as it is. Init and Goal may use quantifiers. Goal is tested
// between samples if the file's goal is, or if it starts with "anytime".
// Consts sets constants and parameters, to a value or to a range such as "1..2".
type Overrides struct {
	Steps, Init, Goal string
	Consts            map[string]string
	// Objective is a number to optimise at the end of a run. The file then needs no goal.
	Objective string
	// Includes and Defines are for imported C, as with a compiler's -I and -D. The former are paths among the problem's files.
	Includes, Defines []string
	// Transformed is a formula whose pre- or postcondition is wanted. Imported C is then translated for all values of the
	// variables that it changes or the formula names, and not only for those that runs can give them.
	Transformed string
}

// Parse reads and checks a problem. The name appears in errors, which have type *Error. It reads no file, and so refuses load and import.
func Parse(name string, data []byte, overrides Overrides) (*Problem, error) {
	return ParseFS(nil, name, data, overrides)
}

// ParseFS is Parse for a problem that may load tables and import C from some files.
func ParseFS(files fs.FS, name string, data []byte, overrides Overrides) (*Problem, error) {
	src := &text.Source{Name: name, Text: text.Decode(data)}
	decls, fault := syntax.ParseFile(src.Text)
	if fault != nil {
		return nil, wrap(src, fault)
	}
	p := &Problem{Period: Range{Lo: one, Hi: one}, Init: Bool(true), Always: Bool(true), source: src, names: newScope()}
	r := newResolver(p, src)
	r.draft = &draft{
		files: files, overrides: overrides, parts: map[string][]part{}, copies: map[string]int{},
		spans: map[string]*firmware.Expr{}, called: map[evaluation]*Expr{},
	}
	r.gather(decls, overrides)
	stages := []func(){
		r.imports, r.declare, r.timing, r.controller, r.modes, r.conditions, r.requirements, r.objective,
		r.requireParts, r.link, r.assemble,
	}
	for _, stage := range stages {
		if r.err == nil {
			stage()
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	return p, nil
}

// draft is what is known of a problem only while it is being read.
type draft struct {
	files     fs.FS
	overrides Overrides
	// parts has the declarations by keyword. Overrides come after the file's own.
	parts  map[string][]part
	copies map[string]int // how many helpers have been named after each word

	still    map[int]bool // the states whose every derivative is written as 0
	starts   []start
	replaced map[string]bool // the names whose start values an override has taken over
	facts    []*Expr         // that init has in any case
	// The controller runs between the statements for inputs and sensors, and those for the ODEs.
	prologue, epilogue []Stmt
	ticks              *Expr // the variable that counts steps, or nil
	sensing            *Expr // the variable that says that the sensors have been read, or nil
	hasPeriod          bool
	deadline           *Expr // what a horizon adds to always, or nil
	rounds             int   // of loops so far

	spans   map[string]*firmware.Expr // of the names that have only one source of values
	called  map[evaluation]*Expr      // in the statement at hand
	scratch []*Expr                   // the C's temporaries that take few values
}

// part is a declaration, and the text that it is from.
type part struct {
	syntax.Decl
	source *text.Source
}

var singular = []string{"period", "controller", "init", "goal", "always", "steps", "horizon", "plant"}

// gather enters all names, so that their order does not matter, and parses the overrides.
func (r *resolver) gather(decls []syntax.Decl, overrides Overrides) {
	p := r.problem
	for _, d := range decls {
		word := d.Keyword.Text
		if r.parts[word] != nil && slices.Contains(singular, word) {
			r.fail(d.Keyword.Offset, "", "%q is given twice", word)
		}
		r.parts[word] = append(r.parts[word], part{d, p.source})
		for _, item := range d.Items {
			r.enter(&entry{Item: item, keyword: word, index: len(p.Modes), body: &thunk{tree: item.Value, source: p.source}})
			if word == "mode" {
				p.Modes = append(p.Modes, Mode{Name: item.Name.Text})
			}
		}
	}
	r.addDefaultMode()
	for _, name := range slices.Sorted(maps.Keys(overrides.Consts)) {
		r.set(name, overrides.Consts[name])
	}
	r.override("steps", overrides.Steps)
	r.override("init", overrides.Init)
	r.override("goal", overrides.Goal)
	r.override("objective", overrides.Objective)
}

func (r *resolver) override(keyword, written string) {
	if written == "" {
		return
	}
	source := argument("--"+keyword, written)
	d, fault := syntax.ParseDecl(keyword, source.Text)
	r.parts[keyword] = append(r.parts[keyword], part{d, source})
	r.note(source, fault)
}

// set notes a setting. A range makes a constant a parameter.
func (r *resolver) set(name, value string) {
	switch e := r.entries[name]; {
	case r.err != nil:
	case e == nil || e.keyword != "const" && e.keyword != "param":
		r.err = argument("--set", name).Errorf(0, text.Suggest(name, r.order), "the problem has no constant %q", name)
	case value == "":
		r.fail(e.Name.Offset, "", "--set gives %q no value", name)
	default:
		var fault *syntax.Error
		e.settingText = argument("--set "+name, value)
		e.setting, fault = syntax.ParseSetting(e.settingText.Text)
		r.note(e.settingText, fault)
		if e.setting.Lo != e.setting.Hi {
			e.keyword = "param"
		}
	}
}

func (r *resolver) note(source *text.Source, fault *syntax.Error) {
	if fault != nil && r.err == nil {
		r.err = wrap(source, fault)
	}
}

// each resolves the declarations with a keyword, in a place.
func (r *resolver) each(keyword string, at *place, resolve func(syntax.Decl)) {
	for _, d := range r.parts[keyword] {
		if r.err == nil {
			r.within(frame{at: at, source: d.source}, func() { resolve(d.Decl) })
		}
	}
}

func (r *resolver) requireParts() {
	for _, need := range []struct{ word, otherwise, example string }{
		{"state", "param", "state x = 0"},
		{"mode", "plant", "plant { x' = -x }"},
		{"goal", "require", "goal { x >= 1 }"},
		{"steps", "horizon", "steps 1..100"},
	} {
		if r.parts[need.word] == nil && r.parts[need.otherwise] == nil && (need.word != "goal" || r.problem.Objective == nil && r.c == nil) {
			r.fail(0, "add a line such as: "+need.example, "the problem has no %q declaration", need.word)
		}
	}
}

func (r *resolver) conditions() {
	p := r.problem
	r.each("init", inCondition, func(d syntax.Decl) {
		if r.source != p.source {
			r.mentioned = map[string]bool{}
		}
		p.Init = r.formula(d.Formula)
		r.replaced, r.mentioned = r.mentioned, nil
	})
	r.each("always", inCondition, func(d syntax.Decl) { p.Always = r.formula(d.Formula) })
	r.each("goal", inCondition, func(d syntax.Decl) {
		p.Goal = r.formula(d.Formula)
		p.Anytime = p.Anytime || d.Anytime // an override replaces the formula, and not when it is tested
	})
}

// assemble puts together what the declarations have each added to.
func (r *resolver) assemble() {
	p := r.problem
	r.finishController()
	r.finishModes()
	r.finishInit()
	if p.Goal == nil {
		p.Goal, r.goalless = Bool(false), true
	}
	if r.deadline != nil {
		p.Always = And(p.Always, r.deadline)
	}
}

// ParseFormula reads a formula over p's states, variables, mode and Boolean
// sensors. It may use quantifiers. The name appears in errors.
func (p *Problem) ParseFormula(name, formula string) (*Expr, error) {
	r := newResolver(p, argument(name, formula))
	tree, fault := syntax.ParseExpr(r.source.Text)
	if fault != nil {
		return nil, wrap(r.source, fault)
	}
	r.at = inCondition
	if f := r.formula(tree); r.err == nil {
		return f, nil
	}
	return nil, r.err
}

// IsKeyword reports whether the language reserves a word.
func IsKeyword(word string) bool { return syntax.IsKeyword(word) }

func argument(name, value string) *text.Source {
	return &text.Source{Name: name, Text: text.Decode([]byte(value))}
}

func wrap(source *text.Source, fault *syntax.Error) *Error {
	return source.Errorf(fault.Offset, fault.Hint, "%s", fault.Message)
}
