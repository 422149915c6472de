package synth_test

import (
	"regexp"
	"strings"
	"testing"

	"sdsynth/model"
	"sdsynth/synth"
)

func TestProgressCountsAndChangesNothing(t *testing.T) {
	for file, want := range map[string]string{
		"paper/count-brake.sds": `round 1: the backward search, step 4 of 4`,
		"loops/cruise.sds":      `closed loop: step \d+ of \d+, cells done: \d+ \(\d+% of the start\)`,
	} {
		t.Run(file, func(t *testing.T) {
			p := load(t, file, model.Overrides{})
			var news strings.Builder
			silent := solve(t, p, synth.Options{})
			told := solve(t, p, synth.Options{Progress: func(activity string) { news.WriteString(activity + "\n") }})
			if !regexp.MustCompile(want).MatchString(news.String()) {
				t.Errorf("no %q in:\n%s", want, &news)
			}
			if told.Verdict != silent.Verdict || told.Reason != silent.Reason || told.Stats.Cells != silent.Stats.Cells {
				t.Errorf("with progress: %+v\nwithout: %+v", told, silent)
			}
		})
	}
}
