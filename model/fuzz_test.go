package model

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"sdsynth/internal/planted"
)

// FuzzParse checks that a text is refused at a position, or else prints as a text with the same meaning.
func FuzzParse(f *testing.F) {
	paths, _ := filepath.Glob("../benchmarks/[almps]*/*.sds")
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(data)
	}
	f.Add([]byte(small + `mode B { v' = -t^2 / pi invariant { v in (0, 1] } }  period in [1/3, 2)
		controller { switch { case fast == (cnt > 1): reset v := -cnt default: mode := B } }  always { !(1 ≤ v < 2e3) }`))
	for index := range 20 {
		problem, err := planted.Generate(planted.Notation, 1, index)
		if err != nil {
			f.Fatal(err)
		}
		f.Add([]byte(problem.Text))
	}
	f.Add([]byte(`state x[2][2] = 0  input d[2] in [[0, 1], 2] every 1 s  sensor { y = x*d  far = abs(y[0]) > 1 }  period in (0, 9] ms
		plant { let a = atan2(d[0], d[1]) for i in 0..1 { x[i]' = a .* sinh(x[i]) } }  goal { far and d0 in {1, 2} }  const d0 = 1  steps 1`))
	f.Add([]byte(`state x[2] = 0  input d[2] in [[0, 1], 2]  sensor { y = x + d  z = asin(y) }
		plant { x' = y }  goal { z != 0 }  horizon 1 min`))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := Parse("fuzz", data, Overrides{})
		if err != nil {
			if e := new(Error); !errors.As(err, &e) || e.Line < 1 || !strings.HasPrefix(e.Error(), "fuzz:") {
				t.Fatalf("no position: %v", err)
			}
			return
		}
		printed := p.String()
		if len(printed) > 50_000 {
			return // with its constants written out, it may be past a limit
		}
		again, err := Parse("printed", []byte(printed), Overrides{})
		if err != nil {
			t.Fatalf("%v, in\n%s", err, printed)
		}
		if again.String() != printed {
			t.Fatalf("%s\nreads back as\n%s", printed, again)
		}
	})
}
