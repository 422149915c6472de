package main

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

var wholeSweep = flag.Bool("sweep", false, "try every extreme number in every place, which takes many minutes")

// extreme is a number at or beyond the edge of float64's range.
type extreme struct{ sign, size string }

var extremes = []extreme{
	{"1", "1e400"}, {"-1", "1e400"}, {"1", "1e-400"}, {"1", "1e308"}, {"1", "exp(1000)"}, {"1", "exp(-1000)"}, {"1", "1e99999"},
}

// In each plant, x moves by DRIFT. That is zero at zero and has a bounded slope, so runs last for ever and x keeps its sign.
var extremePlants = []struct{ name, drift, states, rates, start string }{
	{"affine", "-x", "x", "", "true"},
	{"nonlinear", "sin(x)", "x", "", "true"},
	{"affine-vector", "-x", "x, y", "y' = x - y", "y == 1"},
	{"nonlinear-vector", "sin(x)", "x, y", "y' = cos(x) - y", "y == 1"},
}

// Each place has a run of two steps that meets its goal, whatever SIGN and SIZE are. So unsat is always wrong.
var extremePlaces = []struct{ name, declarations, rate, start, goal string }{
	{"start", "", "DRIFT", "x == SIGN * SIZE", "SIGN * x > 0"},
	{"start-range", "", "DRIFT", "SIGN * x in [SIZE, 2 * SIZE]", "SIGN * x > 0"},
	{"start-around", "", "DRIFT", "x in [-SIZE, SIZE]", "SIGN * x > 0"},
	{"input", "input u in [SIZE, 2 * SIZE]", "DRIFT + SIGN * u", "x == 0", "SIGN * x > 0"},
	{"input-around", "input u in [-SIZE, SIZE]", "DRIFT + u", "x == 0", "SIGN * x > 0"},
	{"period", "period SIZE", "DRIFT", "x == SIGN", "SIGN * x > 0"},
	{"period-range", "period in [SIZE, 2 * SIZE]", "DRIFT", "x == SIGN", "SIGN * x > 0"},
	{"period-end", "period in [1, 1 + SIZE]", "DRIFT", "x == SIGN", "SIGN * x > 0"},
	{"period-invariant", "period SIZE", "DRIFT invariant { SIGN * x > -1 }", "x == SIGN", "SIGN * x > 0"},
	{"rate", "", "DRIFT + SIGN * SIZE", "x == 0", "SIGN * x > 0"},
	{"rate-in-time", "", "DRIFT + SIGN * SIZE * t", "x == 0", "SIGN * x > 0"},
	{"coefficient", "", "SIGN * SIZE * DRIFT", "x == 1", "x > 0"},
	{"variable", "var c", "DRIFT + c", "x == 0 and c == SIGN * SIZE", "SIGN * x > 0"},
	{"variable-range", "var c", "DRIFT + c", "x == 0 and SIGN * c in [SIZE, 2 * SIZE]", "SIGN * x > 0"},
	{"rest-point", "", "sqrt(abs(x - SIGN * SIZE))", "x == SIGN * SIZE", "SIGN * x > 0"},
	{"threshold", "sensor { low = x < SIGN * SIZE }", "DRIFT", "x == 0", "low == (SIGN > 0)"},
	{"noise", "input u in [-SIZE, SIZE] sensor { low = x + u < SIGN * SIZE / 2 }", "DRIFT", "x == 0", "low == (SIGN < 0)"},
	{"reading", "var c sensor { r = SIGN * SIZE * x } controller { c := r }", "DRIFT", "x == 1 and c == 0", "SIGN * c > 0"},
	{"reset", "controller { reset x := SIGN * SIZE }", "DRIFT", "x == 0", "SIGN * x > 0"},
	{"invariant", "", "DRIFT invariant { SIGN * x > -SIZE }", "x == SIGN", "SIGN * x > 0"},
	{"start-invariant", "", "DRIFT invariant { SIGN * x > 0 }", "x == SIGN * SIZE", "SIGN * x > 0"},
	{"always", "always { SIGN * SIZE * x > -1 }", "DRIFT", "x == SIGN", "SIGN * x > 0"},
	{"goal", "", "DRIFT", "SIGN * x > 0", "SIGN * x > SIZE"},
	{"goal-curved", "", "DRIFT", "SIGN * x > 0", "x * x in [SIZE, 2 * SIZE]"},
	{"exact", "", "SIGN * SIZE", "x == 0", "x == 2 * SIGN * SIZE"},
	{"cancelling", "period SIZE", "SIGN / SIZE", "x == 0", "SIGN * x in [1.9, 2.1]"},
	{"growth", "", "x * log(SIZE)", "x == SIGN / SIZE", "SIGN * x in [SIZE / 2, 2 * SIZE]"},
	{"goal-coefficient", "", "DRIFT", "x == SIGN", "SIGN * SIZE * x > 0"},
}

var extremeCommands = [][]string{
	{"solve", "--no-simulation", "--json"},
	{"solve", "--report", "out.html"},
	{"sat", "true", "--at", "2", "--json"},
	{"forward", "--json"},
	{"backward", "--json"},
	{"export", "--to", "z3", "--json"},
	{"export", "--to", "drh", "--json"},
	{"export", "--to", "dreal"},
	{"export", "--to", "sds"},
}

// runExtreme runs a command on p.sds, checks what holds for every command, and returns the exit code and the output.
func (d desk) runExtreme(args ...string) (int, string) {
	d.Helper()
	// The deadline only turns a hang into a failure.
	ctx, cancel := context.WithTimeout(d.Context(), 20*time.Second)
	defer cancel()
	var out, complaint bytes.Buffer
	line := slices.Concat(args[:1], []string{"--timeout", "300ms", "p.sds"}, args[1:])
	command := exec.CommandContext(ctx, filepath.Join(binary, "sdsynth"), line...)
	command.Dir = d.folder
	command.Stdout = &out
	command.Stderr = &complaint
	err := command.Run()
	code := command.ProcessState.ExitCode()
	refused := code == 2 && extremeRefusal.Match(complaint.Bytes())
	switch {
	case refused:
	case code != 0 && code != 3:
		d.Errorf("%v: %v\n%.300s%.2500s", args, err, &out, &complaint)
	case slices.Contains(args, "--json") && !json.Valid(out.Bytes()):
		d.Errorf("%v: invalid JSON\n%.500s", args, &out)
	case strings.Contains(out.String(), "unsat") && args[0] != "export" || strings.Contains(out.String(), "NaN"):
		d.Errorf("%v: wrong answer\n%.500s", args, &out)
	}
	return code, out.String()
}

// extremeRefusal matches the limits of the language and of the exports. The parser takes exp(-1000) for 0 in a period or a logarithm.
var extremeRefusal = regexp.MustCompile(`cannot express|rational|the period must be positive|this constant is undefined`)

var notFinite = regexp.MustCompile(`NaN|Inf`)

func (d desk) sweepCommands(commands [][]string) {
	code, out := d.runExtreme("solve", "--json", "--csv", "run.csv", "--plot", "run.svg")
	picture, err := os.ReadFile(filepath.Join(d.folder, "run.svg"))
	if code == 0 && err != nil || notFinite.Match(picture) {
		d.Errorf("the picture is missing or has %q: %v", notFinite.Find(picture), err)
	}
	if code == 0 {
		d.save("run.json", out)
		d.runExtreme("check", "run.json", "--json")
		d.runExtreme("simulate", "run.csv", "--json")
	}
	for _, args := range commands {
		d.runExtreme(args...)
	}
}

// fragile lists cases that bring an overflow or a very long number furthest into the solver.
var fragile = []string{
	"start,nonlinear,1*1e400,goal",
	"period,affine,1*exp(1000),goal anytime",
	"period,affine,1*1e400,goal anytime",
	"period,affine,1*1e400,goal",
	"rest-point,affine,1*1e400,goal",
	"threshold,affine,1*1e99999,goal",
}

// Without -sweep, this takes a sample.
func TestExtremeNumbers(t *testing.T) {
	const stride = 83 // a prime, so that the sample goes through all plants and numbers
	count := 0
	for _, place := range extremePlaces {
		for _, plant := range extremePlants {
			for _, number := range extremes {
				for _, goal := range []string{"goal", "goal anytime"} {
					count++
					name := strings.Join([]string{place.name, plant.name, number.sign + "*" + number.size, goal}, ",")
					commands := extremeCommands
					if !*wholeSweep {
						if count%stride != 0 && !slices.Contains(fragile, name) {
							continue
						}
						commands = [][]string{commands[count/stride%len(commands)]}
					}
					problem := fmt.Sprintf("state %s\n%s\nmode M { x' = %s; %s }\ninit { %s and %s }\n%s { %s }\nsteps 2\n",
						plant.states, place.declarations, place.rate, plant.rates, place.start, plant.start, goal, place.goal)
					problem = strings.NewReplacer("DRIFT", plant.drift, "SIGN", number.sign, "SIZE", number.size).Replace(problem)
					t.Run(name, func(t *testing.T) {
						t.Parallel()
						d := newDesk(t)
						d.save("p.sds", problem)
						d.sweepCommands(commands)
					})
				}
			}
		}
	}
}

// A witness may hold any number that its problem allows, and what simulate writes of it must read back.
func TestExtremeWitnesses(t *testing.T) {
	for _, drift := range []string{"-x", "sin(x)"} {
		for _, number := range []string{"1e400", "1e-400"} {
			for _, cells := range []string{"SIZE,,\n,0,1", "1,,\n,SIZE,1", "1,,\n,0,SIZE"} {
				run := "x,u,period\n" + strings.ReplaceAll(cells, "SIZE", number) + "\n"
				t.Run(drift+","+run, func(t *testing.T) {
					t.Parallel()
					d := newDesk(t)
					d.save("p.sds", "state x input u period in [1e-400, 1e400] mode M { x' = "+drift+" + u } goal { x > 0 } steps 1")
					d.save("run.csv", run)
					d.runExtreme("check", "run.csv", "--json")
					code, out := d.runExtreme("simulate", "run.csv", "--json", "--csv", "again.csv", "--plot", "run.svg")
					if code == 0 {
						d.save("again.json", out)
						d.runExtreme("check", "again.json")
						d.runExtreme("check", "again.csv")
					}
				})
			}
		}
	}
}

// On a busy machine, the sweep's time-out may come before the picking of a run. These problems get the time to reach it.
func TestExtremePicking(t *testing.T) {
	for _, problem := range []string{
		"state x mode M { x' = sin(x) } init { x == 1e400 } goal { true } steps 1",
		"state x period exp(1000) mode M { x' = -x } init { x == 1 } goal anytime { x in [0.4, 0.5] } steps 1",
	} {
		t.Run(problem, func(t *testing.T) {
			t.Parallel()
			d := newDesk(t)
			d.save("p.sds", problem)
			d.runExtreme("solve", "--no-simulation", "--timeout", "2s")
		})
	}
}
