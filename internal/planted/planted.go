// Package planted generates problems whose goal is planted round a simulated
// run. Every one of them is sat, so a solver that answers unsat is wrong.
//
// A problem is made in four stages. Features draft a system as .sds text. A
// search picks a run of it, usually an extreme one, because an unsound set loses
// its rim first. Features then write the question round that run. Last, the
// whole text is read back, and the run is confirmed at two tolerances. A draft
// is dropped if its run comes near a threshold or the edge of a domain, unless
// the tie is exact.
//
// The package has its own reader, interpreter and integrator, and imports
// nothing from the solver, so the two do not share mistakes.
//
// # Adding a feature
//
// Add a row to the table in language.go or loops.go, with a function that
// writes its text. If the syntax is new, teach it to read.go, and give it its
// meaning in eval.go or simulate.go. Then add a pattern for it to
// TestEveryConstructOccurs. A new row changes the problems of every seed. Forms that
// model resolves into others go into the family Notation instead, in exact.go and notation.go.
package planted

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

// Family is a kind of problem.
type Family string

// The families.
const (
	Language Family = "language" // short runs that use every part of the language
	Loops    Family = "loops"    // long runs of control loops
	Notation Family = "notation" // short runs with parameters, arrays, lets, rounding and tables, in exact arithmetic
	All      Family = "all"      // mostly Language, and no Notation; loops are slow to solve
)

// One problem of All in so many is a loop.
const loopsEvery = 25

// Problem is a text with a run that meets its goal.
type Problem struct {
	Family   Family // never All
	Features []string
	Text     string
	Run      Run

	system *system
	sketch *sketch // in its place, for Notation
}

// feature is something that a problem may have. Within a stage, features act in
// the order of their table. One with no function only steers others.
type feature struct {
	name     string
	chance   float64  // given that needs and excludes allow it
	needs    []string // earlier rows that must all be chosen
	excludes []string // earlier rows that must not be
	rulesOut []string // later rows that then are not
	system   func(*draft)
	question func(*draft)
}

var tables = map[Family][]feature{Language: languageFeatures, Loops: loopFeatures}

// Generate returns a problem that depends only on its arguments. The only error is an unknown family.
func Generate(family Family, seed uint64, index int) (*Problem, error) {
	if family == All {
		family = Language
		if index%loopsEvery == loopsEvery-1 {
			family = Loops
		}
	}
	r := random{rand.New(rand.NewPCG(seed, uint64(index)))}
	if family == Notation {
		return plantNotation(r), nil
	}
	table, known := tables[family]
	if !known {
		return nil, fmt.Errorf("unknown family %q; choose all, language, loops or notation", family)
	}
	// Without several drafts for each choice, features that often spoil a run would become rare.
	const draftsPerChoice = 12
	for {
		features := choose(r, table)
		for range draftsPerChoice {
			if p := plant(r, features); p != nil {
				p.Family = family
				return p, nil
			}
		}
	}
}

func choose(r random, table []feature) []feature {
	var chosen []feature
	var ruledOut []string
	taken := func(name string) bool { return includes(chosen, name) }
	missing := func(name string) bool { return !taken(name) }
	for _, f := range table {
		allowed := !slices.ContainsFunc(f.needs, missing) && !slices.ContainsFunc(f.excludes, taken) && !slices.Contains(ruledOut, f.name)
		if r.chance(f.chance) && allowed {
			chosen = append(chosen, f)
			ruledOut = append(ruledOut, f.rulesOut...)
		}
	}
	return chosen
}

func includes(features []feature, name string) bool {
	return slices.ContainsFunc(features, func(f feature) bool { return f.name == name })
}

// plant returns nil if the draft has no run that is safe to plant.
func plant(r random, features []feature) *Problem {
	d := newDraft(r, features)
	for _, f := range features {
		if f.system != nil {
			f.system(d)
		}
	}
	if !d.findRun() {
		return nil
	}
	p := &Problem{}
	for _, f := range features {
		p.Features = append(p.Features, f.name)
		if f.question != nil {
			f.question(d)
		}
	}
	if d.spoilt {
		return nil
	}
	p.Text = d.text()
	p.Run = d.system.export(d.script)
	p.system = read(p.Text)
	if p.system.judge(p.Run) != nil {
		return nil
	}
	if d.has("other spellings") {
		p.Text = otherSpellings.Replace(p.Text)
	}
	return p
}
