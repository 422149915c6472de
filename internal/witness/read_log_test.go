package witness

import (
	"strings"
	"testing"

	"sdsynth/model"
)

func TestLogs(t *testing.T) {
	const heater = `state T = 0  input u in [0, 9]  period 0.1  plant { T' = u }  goal { T > 1 }  steps 0..`
	p, err := model.Parse("heater", []byte(heater), model.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	// Each log gives the input of every step, or an error.
	for log, want := range map[string]string{
		"t,u\n0,1\n0.25,2\n0.4,3\n":                      "1 1 1 2 3",
		"t,u\n0,1\n0.05,2\n0.1,3\n0.15,4\n":              "1 3",
		"t,u\n0,1\n0.30000000000000004,2\n0.399999999,3": "1 1 1 2 3",
		"time,u\n12.5,1\n12.6,2\n":                       "1 2",
		"Time [ms],U [V]\n0,1\n200,2\n":                  "1 1 2",
		"u,time_ms\n1,0\n2,200\n":                        "1 1 2",
		"# t/ms,u\n# ms,V\n0,1\n200,2\n":                 "1 1 2",
		"time,u\n# ms,V\n0,1\n200,2\n":                   "1 1 2",
		"time,u\n[ms],1\n0,1\n200,2\n":                   "1 1 2",
		"Rig 4\n\nTime;u\nmin;\n0;0,5\n0,005;2\n":        "0.5 0.5 0.5 2",
		"t,T,u\n0,20,1\n0.1,21,2\n":                      "1 2",
		"time,T,u\n0,0,\n7,,2\n":                         "2", // a witness, with its start row

		"t,u\n0,1\n0,2\n":           "log:3:1: the time 0 is not after",
		"t,u\n0,1\n,2\n":            "log:3:1: this row has no time",
		"t,u\n0,1\n1,\n":            `log:3:3: this row has no value for the input "u"`,
		"t,u\n0,1\n1,2,5\n":         "log:3:5: this row has more cells",
		"t,u\n0,1\n1e9,2\n":         "log:3:1: the log lasts more than",
		"t,u\n00:00:01,1\n":         "log:2:1: expected a number",
		"t,u\ns,V\n":                "log:1:1: the log has no rows",
		"t,u\nticks,V\n0,1\n":       `log:2:1: "ticks" is not a unit of time`,
		"t [d],u\n0,1\n":            `log:1:1: "d" is not a unit of time`,
		"t [s],u\nms,V\n0,1\n":      `log:2:1: the time is in "ms" here`,
		"t,time,u\n0,0,1\n":         "log:1:3: cannot tell whether",
		"t,u,u [V]\n0,1,1\n":        `log:1:5: the column "u" is given twice`,
		"time,power\n0,1\n":         `log:1:1: the log has no column for the input "u"`,
		"t;u\n0;0,5\n1.000;1\n":     "log:3:1: cannot tell whether",
		"T,u\n0,1\n":                "log:2:3: the start row has a value",
		"time,u,T\n0,,0\n0.1,,1\n":  "log:3:1: step 1 has no value",
		"step,time,u\n0,0,1\n1,1,1": "log:2:5: the start row has a value",
	} {
		claim, err := ReadOrLog(t.Context(), p, "log", []byte(log))
		if err != nil {
			if !strings.HasPrefix(err.Error(), want) {
				t.Errorf("%q: got %v, want %s", log, err, want)
			}
			continue
		}
		var inputs []string
		for _, step := range claim.script.Steps {
			inputs = append(inputs, step.Inputs[0].String())
		}
		if got := strings.Join(inputs, " "); got != want {
			t.Errorf("%q: got %s, want %s", log, got, want)
		}
	}
}
