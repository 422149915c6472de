package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

const publishedFolder = "benchmarks/published"

// published sets our times beside those in times.tsv.
// Some of its problems hold others' weights and matrices, and are not part of the project.
func published() string {
	others := othersFolder("SDSYNTH_PUBLISHED")
	if others == "" {
		return ""
	}
	rows := [][]string{{"Problem", "Verdict", "Where ours differs", "Published by", "Seconds", "sdsynth", "Ratio"}}
	logarithms, compared := 0.0, 0
	for _, fields := range rowsOf(filepath.Join(publishedFolder, "times.tsv")) {
		file, verdict, theirs, by, archComp, difference := fields[0], fields[1], fields[2], fields[3], fields[4], fields[5]
		path := filepath.Join(publishedFolder, file)
		if _, err := os.Stat(path); err != nil {
			path = filepath.Join(others, file)
		}
		r, ratio := run(path, verdict, "", "--repeat=3", "--timeout=30s")[0], ""
		if seconds, err := strconv.ParseFloat(theirs, 64); err == nil && archComp != "" {
			ratio = fmt.Sprintf("%.2f", r.Seconds/seconds)
			logarithms += math.Log(r.Seconds / seconds)
			compared++
		}
		rows = append(rows, []string{strings.TrimSuffix(file, ".sds"), verdict, difference, by, theirs, r.time(), ratio})
	}
	mean := fmt.Sprintf("%.2f", math.Exp(logarithms/float64(compared)))
	return markdown(4, append(rows, []string{fmt.Sprintf("Geometric mean of %d", compared), "", "", "", "", "", mean}))
}

func numerics() string {
	rows := [][]string{{"Problem", "Verdict", "Seconds"}}
	for _, r := range bench("benchmarks/numerics", "--peers=none") {
		rows = append(rows, []string{stem(r.Problem), r.Verdict, r.time()})
	}
	return markdown(2, rows)
}
