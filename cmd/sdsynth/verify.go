package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"sdsynth/cmd/internal/junit"
	"sdsynth/internal/monitor"
	"sdsynth/internal/text"
	"sdsynth/model"
	"sdsynth/synth"
)

func verifyCommand() *cli.Command {
	return &cli.Command{
		Name: "verify", ArgsUsage: "FILE", Usage: "decide each requirement: holds, violated with a certified run, or unknown",
		Description: `Examples:
   sdsynth verify cruise.sds
   sdsynth verify cruise.sds --junit results.xml --report results.html
   sdsynth verify cruise.sds --require no_surge --csv run.csv --plot run.svg`,
		Flags:  flags(slices.Concat(searchFlags, []string{"junit"})...),
		Action: onProblem(verify),
	}
}

var requirementVerdicts = map[synth.Verdict]string{synth.Sat: "violated", synth.Unsat: "holds", synth.Unknown: "unknown"}

func verify(ctx context.Context, c *cli.Context, p *model.Problem) (*answer, error) {
	switch {
	case len(p.Requirements) == 0:
		return nil, errors.New(`the problem has no requirements; add a line such as: require safe { always (x < 1) }`)
	case c.IsSet("goal") || c.IsSet("anytime"):
		return nil, errors.New("verify takes no goal, so --goal and --anytime do not apply")
	case len(p.Requirements) > 1 && (c.IsSet("csv") || c.IsSet("plot")):
		return nil, errors.New("--csv and --plot show one run, so choose a requirement with --require; --report shows them all")
	}
	var problems []*model.Problem
	for _, r := range p.Requirements {
		problems = append(problems, p.Violating(r))
	}
	var results []*synth.Result
	err := search(ctx, c, problems, func(options synth.Options) (err error) {
		results, err = synth.Verify(ctx, p, options)
		return err
	})
	if err != nil {
		return nil, err
	}
	whole := &answer{}
	for i, result := range results {
		a := answerOf(problems[i], result)
		a.Name, a.Verdict = p.Requirements[i].Name, requirementVerdicts[result.Verdict]
		whole.requirements = append(whole.requirements, a)
	}
	if len(results) == 1 {
		whole.run = whole.requirements[0].run
	}
	return whole, nil
}

// chooseRequirements applies --require. verify keeps those that it names, and any other command takes the violation of one as its goal.
func chooseRequirements(c *cli.Context, p *model.Problem) (*model.Problem, error) {
	var names []string
	for _, r := range p.Requirements {
		names = append(names, r.Name)
	}
	chosen := c.StringSlice("require")
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			all := "it has " + cmp.Or(strings.Join(names, ", "), "none")
			return nil, fmt.Errorf("the problem has no requirement %q; %s", name, cmp.Or(text.Suggest(name, names), all))
		}
	}
	needsGoal := slices.Contains([]string{"solve", "check", "backward"}, c.Command.Name) || c.IsSet("to") && c.String("to") != "sds"
	switch {
	case len(chosen) == 0 && needsGoal && !p.HasGoal():
		return nil, fmt.Errorf(`the problem has no goal; choose a requirement, as in --require %s, or use "sdsynth verify"`, names[0])
	case len(chosen) == 0:
		return p, nil
	case c.Command.Name == "verify":
		p.Requirements = slices.DeleteFunc(p.Requirements, func(r *model.Requirement) bool { return !slices.Contains(chosen, r.Name) })
		return p, nil
	case len(chosen) > 1 || c.IsSet("goal") || c.IsSet("anytime"):
		return nil, errors.New("--require sets the goal, so it goes with no other --require, --goal or --anytime")
	}
	p = p.Violating(p.Requirements[slices.Index(names, chosen[0])])
	return p, monitor.Check(p)
}

// withMonitor turns a requirement into a goal, for the commands that show or write what the solver sees.
func withMonitor(p *model.Problem) (*model.Problem, error) {
	if p.Violates == nil {
		return p, nil
	}
	m, err := monitor.New(p, true)
	if err != nil {
		return nil, err
	}
	if !m.Exact {
		fmt.Fprintf(os.Stderr, "note: the goal covers every violation of %s, but may cover other runs too\n", p.Violates.Name)
	}
	return m.Problem, nil
}

// writeVerdicts gives each requirement a line, and its notes the lines below.
func (a *answer) writeVerdicts(c *cli.Context, w io.Writer) (err error) {
	for _, r := range a.requirements {
		line, notes := r.Name+": "+r.Verdict, ""
		if !c.Bool("quiet") {
			line, notes = line+r.when(), r.notes()
		}
		if c.Bool("stats") {
			notes = strings.TrimSpace(notes + "\n" + r.Stats.String())
		}
		if notes != "" {
			line += "\n  " + strings.ReplaceAll(notes, "\n", "\n  ")
		}
		err = errors.Join(err, lines(w, line))
	}
	if !c.Bool("quiet") {
		err = errors.Join(err, lines(w, a.caveat()))
	}
	return err
}

// when follows a requirement's verdict.
func (a *answer) when() string {
	switch {
	case a.Time != nil:
		return fmt.Sprintf(" at time %.7g", *a.Time)
	case a.InvariantFrom != nil:
		return fmt.Sprintf(" for ever, by an invariant from step %d on", *a.InvariantFrom)
	}
	return ""
}

// notes returns what a requirement's reason adds to its line.
func (a *answer) notes() string {
	if a.run != nil {
		return strings.TrimSpace(a.run.Explain() + "\n" + a.Margin.String())
	}
	if _, notes, _ := strings.Cut(a.Reason, "\n"); a.Verdict == "holds" {
		return notes
	}
	return a.Reason
}

func (a *answer) writeRequirementsJSON(w io.Writer) error {
	err := lines(w, `{"requirements": [`)
	for i := 0; i < len(a.requirements) && err == nil; i++ {
		after := ",\n"
		if i == len(a.requirements)-1 {
			after = "\n]}\n"
		}
		err = a.requirements[i].writeJSON(w, after)
	}
	return err
}

func (a *answer) writeJUnit(w io.Writer) error {
	name, _ := a.requirements[0].problem.Source()
	var cases []junit.Case
	for _, r := range a.requirements {
		outcome := map[string]junit.Outcome{"violated": junit.Failure, "unknown": junit.Error}[r.Verdict]
		cases = append(cases, junit.Case{Name: r.Name, Outcome: outcome, Kind: r.Verdict, Message: r.Reason, Seconds: r.Stats.Seconds})
	}
	return junit.Write(w, name, cases)
}
