package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"
)

func questions() string {
	rows := [][]string{{"Problem", "Question", "Answer", "Seconds"}}
	ask := func(path string, flags ...string) {
		var answer struct {
			Verdict   string
			From      *int `json:"invariant_from"`
			Objective *struct{ Reached, Bound float64 }
		}
		began := time.Now()
		check(json.Unmarshal(output(append([]string{"solve", "--json", path}, flags...)...), &answer))
		seconds, text := time.Since(began).Seconds(), answer.Verdict
		if o := answer.Objective; o != nil {
			text = fmt.Sprintf("%v reached, bound %v", o.Reached, o.Bound)
		} else if answer.From != nil {
			text += fmt.Sprintf(", invariant from step %d", *answer.From)
		}
		rows = append(rows, []string{stem(path), "`" + strings.Join(flags, " ") + "`", text, fmt.Sprintf("%.2f", seconds)})
	}
	for _, row := range rowsOf("benchmarks/requirements/expected.tsv") {
		ask("benchmarks/requirements/"+row[0], strings.Fields(row[1])...)
	}
	for _, job := range []string{
		"pid --goal true --maximize pos", "lane --goal true --maximize y", "cruise --goal true --minimize v",
		"lane --set noise=0..0.5 --minimize noise --gap 10%",
		"kalman --steps 1..", "lane --steps 1..", "pid --steps 1..", "pendulum --steps 1..", "cruise --steps 1..",
	} {
		words := strings.Fields(job)
		ask("benchmarks/loops/"+words[0]+".sds", words[1:]...)
	}
	return markdown(3, rows)
}
