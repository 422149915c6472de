package witness

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"sdsynth/internal/replay"
	"sdsynth/model"
)

const tank = `state v  input i in [-1, 1]  var cnt  period in [1, 2]  sensor { fast = v + i >= 1  seen = 2 * v }
	controller { if fast { cnt := cnt + 1  mode := Brk } }  mode Acl { v' = 1 }  mode Brk { v' = i }
	init { cnt == 0 }  goal { v > 1 }  steps 0..4`

func FuzzJSON(f *testing.F) {
	fuzz(f, `{"init": {"v": 0.5}, "steps": [{"input": {"i": "1/3"}, "period": 1}]}`,
		`{"verdict": "sat", "stats": {"a": [1]}, "witness": {"init": {"v": "1", "cnt": "0", "mode": "Acl", "fast": false}, "steps": [
		{"input": {"i": 1e-1}, "period": "2", "sensor": {"fast": true, "seen": 2},
		"mode": "Brk", "vars": {"cnt": 1}, "state": {"v": [1.1, 1.3]}}]}}`)
}

func FuzzCSV(f *testing.F) {
	fuzz(f, "step,period,i,fast,seen,mode,cnt,v\n0,,,false,,Acl,0,1\n1,2,0.1,true,2,Brk,1,1.2\n",
		"Title;;\r\n;;\r\nV;I;Period;Notes\r\n0,5;;;\"a\r\nb\"\r\n# note\r\n;−1/3;1,250\r\n", "# v\ti\tperiod\r2\r\t0\t1\r")
}

// fuzz checks that a text is refused at a position, or else that its run is judged alike once it is written out again.
func fuzz(f *testing.F, seeds ...string) {
	p, err := model.Parse("tank", []byte(tank), model.Overrides{})
	if err != nil {
		f.Fatal(err)
	}
	for _, seed := range seeds {
		if _, err := Read(p, "seed", []byte(seed)); err != nil {
			f.Fatal(err)
		}
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		claim, err := Read(p, "fuzz", data)
		if err != nil {
			if e := new(model.Error); !errors.As(err, &e) || !strings.HasPrefix(e.Error(), "fuzz:") {
				t.Fatalf("no position: %v", err)
			}
			return
		}
		run, fault := claim.Certify(t.Context(), p, false)
		if fault != nil {
			return
		}
		plain := func(w io.Writer, run *replay.Run) error { return WriteCSV(w, run, false) }
		timed := func(w io.Writer, run *replay.Run) error { return WriteCSV(w, run, true) }
		for _, write := range []func(io.Writer, *replay.Run) error{plain, timed, WriteJSON} {
			var text bytes.Buffer
			if err := write(&text, run); err != nil {
				t.Fatal(err)
			}
			again, err := Read(p, "written", text.Bytes())
			if err != nil {
				t.Fatalf("%v, in\n%s", err, &text)
			}
			if _, fault := again.Certify(t.Context(), p, false); fault != nil {
				t.Fatalf("%v, in\n%s", fault, &text)
			}
		}
	})
}
