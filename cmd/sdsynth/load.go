package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"sdsynth/cmd/internal/files"
	"sdsynth/internal/drh"
	"sdsynth/model"
)

// load reads the problem that the first argument names, in either format, with the flags' overrides.
func load(c *cli.Context) (*model.Problem, error) {
	overrides := model.Overrides{
		Steps: c.String("steps"), Init: c.String("init"), Goal: c.String("goal"),
		Objective: objectiveOf(c), Consts: map[string]string{},
	}
	for _, name := range []string{"steps", "init", "goal", "maximize", "minimize"} {
		if c.IsSet(name) && c.String(name) == "" {
			return nil, fmt.Errorf("--%s is empty", name)
		}
	}
	for _, setting := range c.StringSlice("set") {
		name, value, _ := strings.Cut(setting, "=")
		if strings.TrimSpace(value) == "" {
			return nil, fmt.Errorf("--set %q is not of the form NAME=VALUE", setting)
		}
		overrides.Consts[strings.TrimSpace(name)] = value
	}
	name, data, err := files.Read(c.Args().First(), files.MaxProblem)
	if err != nil {
		return nil, err
	}
	if drh.Recognise(name, data) {
		return loadAutomaton(c, name, data, overrides)
	}
	if c.IsSet("k") || c.IsSet("l") {
		return nil, fmt.Errorf("-k and -l count the jumps of a .drh file; for %s, use --steps", name)
	}
	folder := files.NewFolder(filepath.Dir(c.Args().First()))
	overrides.Defines = c.StringSlice("D")
	if c.Command.Name == "wp" || c.Command.Name == "sp" {
		overrides.Transformed = c.Args().Get(1)
	}
	for _, include := range c.StringSlice("I") {
		overrides.Includes = append(overrides.Includes, folder.Locate(include))
	}
	p, err := model.ParseFS(folder, name, data, overrides)
	if err == nil && folder.Opened != nil {
		err = files.CheckOutputs(outputsOf(c), folder.Opened...)
	}
	if err == nil && c.IsSet("anytime") {
		p.Anytime = c.Bool("anytime")
	}
	return p, err
}

func outputsOf(c *cli.Context) []string {
	return []string{c.String("csv"), c.String("output"), c.String("plot"), c.String("report"), c.String("junit")}
}

func loadAutomaton(c *cli.Context, name string, data []byte, overrides model.Overrides) (*model.Problem, error) {
	least, most := c.Int("l"), c.Int("k")
	switch {
	case c.IsSet("anytime"):
		return nil, fmt.Errorf("--anytime is for .sds files; to test the goal of %s only at the samples, fix its clock in --goal", name)
	case c.IsSet("steps") && (c.IsSet("k") || c.IsSet("l")):
		return nil, fmt.Errorf("give either --steps or -k and -l")
	case least < 0 || least > most || most >= model.MaxSteps:
		return nil, fmt.Errorf("-l %d and -k %d must be in order, from 0 and below %d", least, most, model.MaxSteps)
	}
	automaton, err := drh.Parse(name, data, overrides.Consts)
	if err != nil {
		return nil, err
	}
	for _, w := range automaton.Warnings {
		fmt.Fprintf(os.Stderr, "warning: %s:%d:%d: %s\n", w.File, w.Line, w.Column, w.Message)
	}
	return automaton.Problem(least, most, overrides)
}
