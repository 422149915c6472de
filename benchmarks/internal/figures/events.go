package main

import (
	"fmt"
	"path/filepath"
)

// events sets our times beside dReach's in dreach.tsv, and then gives those of the project's own problems.
func events() string {
	folder := othersFolder("SDSYNTH_EVENTS")
	if folder == "" {
		return ""
	}
	rows := [][]string{{"Problem", "Flags", "Verdict", "sdsynth", "dReach"}}
	for _, fields := range rowsOf("benchmarks/events/dreach.tsv") {
		file, flags, verdict, theirs := fields[0], fields[1], fields[2], fields[3]
		rows = append(rows, []string{file, flags, verdict, run(filepath.Join(folder, file), verdict, flags, "--repeat=3")[0].time(), theirs})
	}
	for _, r := range bench("benchmarks/events", "--peers=none") {
		rows = append(rows, []string{filepath.Base(r.Problem), r.Flags, r.Verdict, r.time(), ""})
	}
	return markdown(3, rows)
}

// jumps measures runs with exactly so many. Every other jump is at an apex, which decides the parity that each goal needs.
func jumps() string {
	folder := othersFolder("SDSYNTH_EVENTS")
	if folder == "" {
		return ""
	}
	rows := [][]string{{"Model", "Jumps", "Seconds"}}
	for parity, file := range []string{"dribble.drh", "bouncing-ball.drh"} {
		for _, k := range []int{12 + parity, 24 + parity, 50 + parity, 100 + parity} {
			rows = append(rows, []string{file, fmt.Sprint(k), timeWithJumps(filepath.Join(folder, file), "sat", k)})
		}
	}
	return markdown(1, rows)
}

func timeWithJumps(path, verdict string, jumps int) string {
	return run(path, verdict, fmt.Sprintf("-l %d -k %[1]d", jumps), "--repeat=3")[0].time()
}
