package main

import (
	"slices"
	"time"

	"github.com/urfave/cli/v2"
)

var (
	commonFlags = []string{"steps", "init", "goal", "anytime", "require", "set", "I", "D", "k", "l", "timeout", "memory", "json"}
	// searchFlags are those of both solve and verify.
	searchFlags = []string{
		"strategy", "seed", "truncate", "plain", "no-simulation",
		"quiet", "stats", "csv", "time-column", "plot", "signals", "report", "dump-smt",
	}
)

// flags returns the named flags, and those that every command on a problem has.
func flags(names ...string) []cli.Flag {
	const problem, search, output = "Problem:", "Search:", "Output:"
	all := []cli.Flag{
		&cli.StringFlag{Name: "steps", Category: problem, Usage: "the run's length, `N`, N..M, or N.. for any from N on"},
		&cli.StringFlag{Name: "init", Category: problem, Usage: "replace the start condition by `FORMULA`"},
		&cli.StringFlag{Name: "goal", Category: problem, Usage: "replace the goal by `FORMULA`"},
		&cli.BoolFlag{
			Name: "anytime", Category: problem, DefaultText: "as in the file",
			Usage: "test the goal between samples too; --anytime=false tests it only at them",
		},
		&cli.StringSliceFlag{
			Name: "require", Category: problem,
			Usage: "for verify, only the requirement `NAME`; otherwise its violation is the goal",
		},
		&cli.StringFlag{
			Name: "maximize", Category: problem,
			Usage: "find the greatest `EXPRESSION` at the end of the runs that meet the goal, and prove a bound",
		},
		&cli.StringFlag{Name: "minimize", Category: problem, Usage: "the same for the least `EXPRESSION`"},
		&cli.StringFlag{
			Name: "gap", Category: search, DefaultText: "1%",
			Usage: "stop once run and bound are within `GAP`, a number or a percentage",
		},
		&cli.StringSliceFlag{
			Name: "set", Category: problem,
			Usage: "give a constant or a parameter another value, or a range A..B, as `NAME=VALUE`",
		},
		&cli.StringSliceFlag{Name: "I", Category: problem, TakesFile: true, Usage: "for imported C: look for headers in `DIR` too"},
		&cli.StringSliceFlag{Name: "D", Category: problem, Usage: "for imported C: define a macro, as NAME or `NAME=VALUE`"},
		&cli.BoolFlag{
			Name: "native", Category: search, DisableDefaultText: true,
			Usage: "also compile the imported C with cc, and run it on the witness's inputs",
		},
		&cli.IntFlag{Name: "k", Category: problem, Value: 3, Usage: "for .drh: at most `N` jumps"},
		&cli.IntFlag{Name: "l", Category: problem, Usage: "for .drh: at least `N` jumps"},
		&cli.StringFlag{Name: "to", Category: output, Usage: "the `FORMAT`: z3, dreal, drh or sds"},
		&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Category: output, TakesFile: true, Usage: "write to `FILE`"},
		&cli.StringFlag{Name: "cutoff", Category: output, Usage: "for dreal and drh: confine values that have no known range to magnitude `N`"},
		&cli.DurationFlag{Name: "timeout", Category: search, Value: time.Minute, Usage: "answer unknown after `DURATION`; 0 for no limit"},
		&cli.Uint64Flag{Name: "memory", Category: search, Value: 4096, Usage: "answer unknown past `MIB` mebibytes; 0 for no limit"},
		&cli.StringFlag{Name: "strategy", Category: search, Value: "robustness", Usage: "try branches by `NAME`: robustness, volume or random"},
		&cli.Uint64Flag{Name: "seed", Category: search, Usage: "seed random choices with `N`"},
		&cli.BoolFlag{
			Name: "truncate", Category: search, Value: true,
			Usage: "widen the controller's conditions when they grow; --truncate=false keeps them exact",
		},
		&cli.BoolFlag{
			Name: "plain", Category: search, Value: true,
			Usage: "make a witness plain and state its margin; --plain=false gives the first that is found",
		},
		&cli.BoolFlag{
			Name: "no-simulation", Category: search, DisableDefaultText: true,
			Usage: "use forward approximation and backward search alone",
		},
		&cli.BoolFlag{Name: "json", Category: output, DisableDefaultText: true, Usage: "print JSON"},
		&cli.BoolFlag{Name: "quiet", Aliases: []string{"q"}, Category: output, DisableDefaultText: true, Usage: "print the verdict alone"},
		&cli.BoolFlag{Name: "stats", Category: output, DisableDefaultText: true, Usage: "add the time by phase, nodes, backtracks and Z3 calls"},
		&cli.BoolFlag{Name: "full", Category: output, DisableDefaultText: true, Usage: "do not summarise long output"},
		&cli.StringFlag{Name: "csv", Category: output, TakesFile: true, Usage: "write the run to `FILE` as CSV"},
		&cli.StringFlag{Name: "plot", Category: output, TakesFile: true, Usage: "draw the answer in `FILE` (.svg, .png or .pdf)"},
		&cli.BoolFlag{Name: "time-column", Category: output, DisableDefaultText: true, Usage: "give the CSV a column with the time"},
		&cli.StringSliceFlag{Name: "signals", Category: output, Usage: "draw only these `NAMES`, separated by commas"},
		&cli.StringFlag{Name: "report", Category: output, TakesFile: true, Usage: "write a self-contained HTML page to `FILE`"},
		&cli.StringFlag{Name: "junit", Category: output, TakesFile: true, Usage: "write the verdicts to `FILE` as JUnit XML"},
		&cli.IntFlag{Name: "at", Category: problem, DefaultText: "none", Usage: "also require the forward approximation of step `K`"},
		&cli.BoolFlag{Name: "smt2", Category: output, DisableDefaultText: true, Usage: "print an SMT-LIB script"},
		&cli.BoolFlag{Name: "dot", Category: output, DisableDefaultText: true, Usage: "print a graph for Graphviz"},
		&cli.BoolFlag{
			Name: "pairs", Category: search, DisableDefaultText: true,
			Usage: "keep controller and plant correlated, as solve does, and not in the paper's single product",
		},
		&cli.StringFlag{Name: "dump-smt", Category: output, TakesFile: true, Usage: "write each Z3 query to `DIR` as a script with its answer"},
	}
	wanted := slices.Concat(commonFlags, names)
	return slices.DeleteFunc(all, func(flag cli.Flag) bool { return !slices.Contains(wanted, flag.Names()[0]) })
}

// dashed returns a flag's name as it is written.
func dashed(name string) string {
	if len(name) == 1 {
		return "-" + name
	}
	return "--" + name
}
