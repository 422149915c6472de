package drh

import (
	"path/filepath"
	"regexp"
	"strings"

	"sdsynth/internal/text"
	"sdsynth/model"
)

var derivative = regexp.MustCompile(`(^|[\r\n])[^#\r\n]*\bd/dt\s*\[`)

// Recognise reports whether a file is in dReach's format: by its name or, failing that, its text.
func Recognise(name string, data []byte) bool {
	extension := strings.ToLower(filepath.Ext(name))
	return extension == ".drh" || extension != ".sds" && derivative.MatchString(text.Decode(data))
}

// Problem returns the problem of reaching a goal with least to most jumps.
// Of the overrides, Consts is for Parse.
func (a *Automaton) Problem(least, most int, overrides model.Overrides) (*model.Problem, error) {
	b := *a
	if overrides.Init != "" {
		if err := b.replaceInit(overrides.Init); err != nil {
			return nil, err
		}
	}
	if overrides.Goal != "" {
		if err := b.replaceGoal(overrides.Goal); err != nil {
			return nil, err
		}
	}
	translation, origin, err := b.translate(least, most)
	if err != nil {
		return nil, err
	}
	remaining := model.Overrides{Steps: overrides.Steps, Objective: overrides.Objective}
	p, err := model.Parse(a.source.Name+" (as .sds)", []byte(translation), remaining)
	if err == nil {
		p.Origin = origin
	}
	return p, err
}
