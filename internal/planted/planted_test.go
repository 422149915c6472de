package planted

import (
	"reflect"
	"regexp"
	"slices"
	"sync"
	"testing"

	"sdsynth/internal/lower"
	"sdsynth/internal/support"
	"sdsynth/model"
)

func generate(family Family, seed uint64, index int) *Problem {
	p, err := Generate(family, seed, index)
	if err != nil {
		panic(err)
	}
	return p
}

var sample = sync.OnceValue(func() []*Problem {
	var problems []*Problem
	for i := range 1000 {
		problems = append(problems, generate(Language, 1, i))
	}
	for i := range 60 {
		problems = append(problems, generate(Loops, 1, i))
	}
	return problems
})

func TestProblemDependsOnlyOnSeedAndIndex(t *testing.T) {
	for i := range 2 * loopsEvery {
		p := generate(All, 7, i)
		again := generate(p.Family, 7, i)
		if p.Text != again.Text || !reflect.DeepEqual(p.Run, again.Run) {
			t.Errorf("problem %d came out in two ways:\n%s\n%s", i, p.Text, again.Text)
		}
		if p.Text == generate(All, 8, i).Text || p.Text == generate(All, 7, i+1).Text {
			t.Errorf("problem %d is also that of another seed or index", i)
		}
	}
}

func TestUnknownFamily(t *testing.T) {
	if _, err := Generate("loop", 1, 0); err == nil {
		t.Error("no error")
	}
}

func TestTextsParse(t *testing.T) {
	for _, p := range sample() {
		if _, err := model.Parse("planted", []byte(p.Text), model.Overrides{}); err != nil {
			t.Fatalf("%v\n%s", err, p.Text)
		}
	}
}

func TestEveryFeatureOccurs(t *testing.T) {
	for family, table := range tables {
		for i, f := range table {
			if !slices.ContainsFunc(sample(), func(p *Problem) bool { return p.Family == family && slices.Contains(p.Features, f.name) }) {
				t.Errorf("no problem of %s has %q", family, f.name)
			}
			for _, name := range slices.Concat(f.needs, f.excludes) {
				if !includes(table[:i], name) {
					t.Errorf("%q refers to %q, which is no earlier row", f.name, name)
				}
			}
			for _, name := range f.rulesOut {
				if !includes(table[i+1:], name) {
					t.Errorf("%q rules out %q, which is no later row", f.name, name)
				}
			}
		}
	}
}

func TestEveryConstructOccurs(t *testing.T) {
	patterns := []string{
		`const `, `(state .*\n){9}`, `(?m)^input \w+$`, `input \w+ in \(`, `period in `, `period pi`,
		`switch `, `default:`, `else if `, `skip`, `reset `, `if mode != `, `\) == \(`,
		`' = .*\bt\b`, `' = 0\n`, `always `, `goal anytime `, `goal .*mode == `, `goal .*not s\b`, `goal .*\bn == `,
		`steps 0\n`, `steps 0 \.\. `, `steps 2\d\d`, `\^1\.5`, `\^-1`, `≤`, `init .*== \S+ or .*(sqrt|log)`,
		`(?s)var cut_short\n.*anytime`, `cut_short_0`, `n_0`, `mode_0`, `(state|var) t\n`, `(state|var) pi\n`,
		`(state .*\n){14}`, `(.* := max\(.*, 0\)\n){25}`, `\^2/\(0\.25 \+ `, `/\(1 \+ exp\(`, `' = \d{3,}\*\(`, `goal .*source \+ sink`,
	}
	for name := range functions {
		patterns = append(patterns, `\b`+name+`\(`)
	}
	for _, place := range []string{`  s = `, `  r = `, ` := `, `' = `, `invariant `, `init `, `always `, `goal `} {
		patterns = append(patterns, place+`.*(sqrt|log|/)\(+(abs|min|max)\(`)
	}
	for _, pattern := range patterns {
		re := regexp.MustCompile(pattern)
		if !slices.ContainsFunc(sample(), func(p *Problem) bool { return re.MatchString(p.Text) }) {
			t.Errorf("no text matches %s", pattern)
		}
	}
}

// These features are there for parts of the solver that take only problems of a certain form.
func TestFeaturesReachWhatTheyAreFor(t *testing.T) {
	for name, reaches := range map[string]func(*model.Problem) bool{
		"large affine loop": func(p *model.Problem) bool { return len(p.States) > 8 && support.New(t.Context(), p) != nil },
		"network":           func(p *model.Problem) bool { return lower.Close(p).Loop.Network },
	} {
		all, reached := 0, 0
		for _, problem := range sample() {
			if !slices.Contains(problem.Features, name) {
				continue
			}
			all++
			if p, err := model.Parse("planted", []byte(problem.Text), model.Overrides{}); err == nil && reaches(p) {
				reached++
			}
		}
		if 2*reached <= all {
			t.Errorf("only %d of %d problems with %q have the form", reached, all, name)
		}
	}
}
