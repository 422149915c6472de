package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/urfave/cli/v2"

	"sdsynth/internal/num"
	"sdsynth/model"
	"sdsynth/synth"
)

// objective is a bracket in JSON. The bound is null if none has been proved.
type objective struct {
	Reached float64  `json:"reached"`
	Bound   *float64 `json:"bound"`

	extreme, name, beyond string
}

func objectiveOf(c *cli.Context) string { return cmp.Or(c.String("maximize"), c.String("minimize")) }

func aimOf(c *cli.Context) (synth.Aim, error) {
	aim := synth.Aim{Minimize: c.IsSet("minimize")}
	switch {
	case c.IsSet("maximize") && c.IsSet("minimize"):
		return aim, errors.New("choose one of --maximize and --minimize")
	case !c.IsSet("gap"):
		return aim, nil
	case objectiveOf(c) == "":
		return aim, errors.New("--gap goes with --maximize or --minimize")
	}
	numeral, isShare := strings.CutSuffix(strings.TrimSpace(c.String("gap")), "%")
	gap, err := num.Parse(strings.TrimSpace(numeral))
	aim.Gap, aim.Absolute = gap.Near(), !isShare
	if isShare {
		aim.Gap /= 100
	}
	if err != nil || !(aim.Gap > 1e-100 && aim.Gap < 1e100) {
		return aim, fmt.Errorf("--gap %q is not a positive number, such as 0.05 or 2%%", c.String("gap"))
	}
	return aim, nil
}

func newObjective(c *cli.Context, b *synth.Bracket) *objective {
	o := &objective{Reached: b.Reached, extreme: "greatest", beyond: "passes", name: objectiveOf(c)}
	if c.IsSet("minimize") {
		o.extreme, o.beyond = "least", "gets below"
	}
	if !math.IsInf(b.Bound, 0) {
		o.Bound = &b.Bound
	}
	return o
}

func (o *objective) String() string {
	switch {
	case o == nil:
		return ""
	case o.Bound == nil:
		return fmt.Sprintf("The %s %s: this run reaches %v, and no bound has been proved.", o.extreme, o.name, o.Reached)
	}
	return fmt.Sprintf("The %s %s: this run reaches %v, and no run %s %v.", o.extreme, o.name, o.Reached, o.beyond, *o.Bound)
}

// namedForFlag has an error in the objective name the flag that gave it.
func namedForFlag(c *cli.Context, err error) error {
	if fault := new(model.Error); errors.As(err, &fault) && fault.File == "--objective" {
		fault.File = "--maximize"
		if c.IsSet("minimize") {
			fault.File = "--minimize"
		}
	}
	return err
}
