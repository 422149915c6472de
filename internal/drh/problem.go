package drh

import (
	"path/filepath"
	"regexp"
	"strings"

	"sdsynth/internal/poly"
	"sdsynth/internal/text"
	"sdsynth/model"
)

var derivative = regexp.MustCompile(`(?m)^[^#]*\bd/dt\s*\[`)

// Recognise reports whether a file is in dReach's format: by its name or, failing that, its text.
func Recognise(name string, data []byte) bool {
	extension := strings.ToLower(filepath.Ext(name))
	return extension == ".drh" || extension != ".sds" && derivative.MatchString(text.Decode(data))
}

// Problem translates the automaton, and reads the result. An override of init or
// of the goal replaces the automaton's own, and keeps what the translation has added to it.
func (a *Automaton) Problem(least, most int, overrides model.Overrides) (*model.Problem, error) {
	b := *a
	if overrides.Goal != "" {
		b.Goals = nil
		for m := range b.Modes {
			b.Goals = append(b.Goals, Place{Mode: m, Formula: model.Bool(true)})
		}
	}
	if overrides.Init != "" {
		// The clock has to start as it did, or the steps would mean something else.
		b.Init.Formula = model.Bool(true)
		if len(a.jumps()) > 0 {
			t, err := a.findTiming()
			if err != nil {
				return nil, err
			}
			start, _ := bounds(a.Init.Formula, a.Now(t.clock))
			b.Init.Formula = poly.Within(a.Now(t.clock), start)
		}
	}
	translation, err := b.Translate(least, most)
	if err != nil {
		return nil, err
	}
	p, err := model.Parse(a.source.Name+" (as .sds)", []byte(translation), model.Overrides{Steps: overrides.Steps})
	if err != nil {
		return nil, err
	}
	for _, part := range []struct {
		flag, text string
		formula    **model.Expr
	}{{"--init", overrides.Init, &p.Init}, {"--goal", strings.TrimPrefix(overrides.Goal, "anytime "), &p.Goal}} {
		if part.text != "" {
			f, err := p.ParseFormula(part.flag, part.text)
			if err != nil {
				return nil, err
			}
			*part.formula = model.And(*part.formula, f)
		}
	}
	return p, nil
}
