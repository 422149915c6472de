package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

const countBrake = "benchmarks/paper/count-brake.sds"

var figures = []struct {
	name    string
	measure func() string
}{
	{"strategies", strategies}, {"phases", phases}, {"horizons", horizons}, {"unrolling", unrolling},
	{"loops", loops}, {"longer", longer}, {"questions", questions}, {"families", families}, {"published", published}, {"numerics", numerics},
	{"dreach", dreach}, {"events", events}, {"jumps", jumps}, {"suite", suite},
}

func strategies() string {
	lengths := []string{"10", "20", "30", "100", "1000"}
	rows := [][]string{append([]string{"Strategy", "Truncation"}, lengths...)}
	for _, truncation := range []string{"off", "on"} {
		for _, strategy := range []string{"random", "volume", "robustness"} {
			row := []string{strategy, truncation}
			for _, steps := range lengths {
				flags := fmt.Sprintf("--steps %s --strategy %s --truncate=%t", steps, strategy, truncation == "on")
				row = append(row, run(countBrake, "sat", flags)[0].time())
			}
			rows = append(rows, row)
		}
	}
	return markdown(2, rows)
}

func phases() string {
	type stats struct {
		Seconds    float64
		Forward    float64 `json:"forward_seconds"`
		Backward   float64 `json:"backward_seconds"`
		Synthesis  float64 `json:"synthesis_seconds"`
		Backtracks int
	}
	rows := [][]string{{"Truncation", "Forward", "Backward", "Synthesis", "Total", "Backtracks"}}
	for _, truncation := range []string{"off", "on"} {
		truncate := fmt.Sprint("--truncate=", truncation == "on")
		answers := make([]struct{ Stats stats }, repeats)
		for i := range answers {
			answer := output("solve", countBrake, "--json", "--plain=false", "--steps=100", "--strategy=volume", truncate)
			check(json.Unmarshal(answer, &answers[i]))
		}
		slices.SortFunc(answers, func(a, b struct{ Stats stats }) int { return cmp.Compare(a.Stats.Seconds, b.Stats.Seconds) })
		s := answers[len(answers)/2].Stats
		row := fmt.Sprintf("%s %.4f %.4f %.4f %.4f %d", truncation, s.Forward, s.Backward, s.Synthesis, s.Seconds, s.Backtracks)
		rows = append(rows, strings.Fields(row))
	}
	return markdown(1, rows)
}

func horizons() string {
	rows := [][]string{{"Problem", "Steps", "Verdict", "Seconds", "Against the first row", "MiB"}}
	var first float64
	for i, row := range []string{
		"paper/count-brake 4 sat", "paper/count-brake 1000 sat", "paper/count-brake 100000 sat", "paper/count-brake 1000000 sat",
		"paper/speed-match 1000 sat", "scalar/overshoot 1..1000 unsat", "scalar/overshoot 1..1000000 unsat",
	} {
		job := strings.Fields(row)
		r := run("benchmarks/"+job[0]+".sds", job[2], "--steps "+job[1])[0]
		if i == 0 {
			first = r.Seconds
		}
		ratio := fmt.Sprintf("%.1f", r.Seconds/first)
		rows = append(rows, []string{filepath.Base(job[0]), job[1], r.Verdict, r.time(), ratio, fmt.Sprint(r.PeakBytes >> 20)})
	}
	return markdown(3, rows)
}

func unrolling() string {
	rows := [][]string{{"Steps", "sdsynth", "z3", "Ratio"}}
	for _, steps := range []string{"30", "100", "300"} {
		own, both := run(countBrake, "sat", "--steps "+steps)[0], run(countBrake, "sat", "--steps "+steps, "--peers=z3", "--repeat=1")
		if len(both) < 2 {
			return ""
		}
		ratio := fmt.Sprintf("%.0f", both[1].Seconds/own.Seconds)
		if !both[1].solved() {
			ratio = "over " + ratio
		}
		rows = append(rows, []string{steps, own.time(), both[1].time(), ratio})
	}
	return markdown(1, rows)
}

func families() string {
	rows := [][]string{{"Problem", "unsat: seconds", "MiB", "sat: seconds", "MiB"}}
	for _, r := range bench("benchmarks/families", "--peers=none") {
		// The sat variant of a problem ends its flags with --set, and sorts after it.
		shared, _, _ := strings.Cut(r.Flags, "--set")
		name := strings.TrimSpace(stem(r.Problem) + " " + shared)
		i := slices.IndexFunc(rows, func(row []string) bool { return row[0] == name })
		if i < 0 {
			i = len(rows)
			rows = append(rows, []string{name})
		}
		rows[i] = append(rows[i], r.time(), fmt.Sprint(r.PeakBytes>>20))
	}
	return markdown(1, rows)
}

// loops has a row for each model, with the times of its rows in expected.tsv by verdict.
func loops() string {
	rows := [][]string{{"Loop", "unsat: seconds", "sat: seconds", "MiB at most"}}
	peaks := map[string]int64{}
	for _, r := range bench("benchmarks/loops", "benchmarks/switching", "--peers=none", "--repeat=1") {
		name := strings.TrimSuffix(strings.TrimPrefix(r.Problem, "benchmarks/"), ".sds")
		if rows[len(rows)-1][0] != name {
			rows = append(rows, []string{name, "", "", ""})
		}
		row, column := rows[len(rows)-1], 1
		if r.Verdict == "sat" {
			column = 2
		}
		peaks[name] = max(peaks[name], r.PeakBytes)
		row[column] = strings.TrimPrefix(row[column]+", "+r.time(), ", ")
		row[3] = fmt.Sprint(peaks[name] >> 20)
	}
	return markdown(1, rows)
}

func longer() string {
	rows := [][]string{{"Loop", "Steps", "Seconds", "At ten times the steps", "Ratio"}}
	const steps = 500
	for _, name := range []string{"kalman", "lane", "pid"} {
		timed := func(steps int) record {
			return run("benchmarks/loops/"+name+".sds", "unsat", fmt.Sprint("--steps 1..", steps), "--repeat=3")[0]
		}
		short, long := timed(steps), timed(10*steps)
		rows = append(rows, []string{name, fmt.Sprint(steps), short.time(), long.time(), fmt.Sprintf("%.1f", long.Seconds/short.Seconds)})
	}
	return markdown(1, rows)
}

// dreach measures models of the dReal authors, which are not part of the project.
func dreach() string {
	folder := othersFolder("SDSYNTH_DRH")
	if folder == "" {
		return ""
	}
	rows := [][]string{{"File", "Verdict", "k = 5", "k = 20", "k = 50"}}
	for _, name := range []string{
		"thermostat-double", "thermostat-double-sat", "water-double", "water-double-sat", "airplane-single", "airplane-main",
	} {
		row := []string{name, "unsat"}
		if strings.HasSuffix(name, "-sat") {
			row[1] = "sat"
		}
		for _, k := range []int{5, 20, 50} {
			row = append(row, timeWithJumps(filepath.Join(folder, name+".drh"), row[1], k))
		}
		rows = append(rows, row)
	}
	return markdown(2, rows)
}

func suite() string {
	rows := [][]string{{"Problem", "Verdict"}}
	folders := []string{"benchmarks/paper", "benchmarks/scalar", "benchmarks/multi", "benchmarks/analog"}
	for _, r := range bench(append(folders, "--timeout=10s", "--plot=docs/cactus.svg")...) {
		if r.Solver == "sdsynth" {
			rows = append(rows, []string{strings.TrimSuffix(strings.TrimPrefix(r.Problem, "benchmarks/"), ".sds"), r.Verdict})
		}
		rows[len(rows)-1] = append(rows[len(rows)-1], r.time())
		if len(rows) == 2 { // the first problem's records name the solvers
			rows[0] = append(rows[0], r.Solver)
		}
	}
	return markdown(2, rows)
}
