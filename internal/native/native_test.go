package native_test

import (
	"errors"
	"flag"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"
	"testing/fstest"

	"sdsynth/internal/native"
	"sdsynth/internal/num"
	"sdsynth/internal/opaque"
	"sdsynth/model"
)

var (
	seed     = flag.Uint64("seed", 1, "of the random programs")
	programs = flag.Int("programs", 20, "how many to try")
)

const harness = `import "f.c"
state x
var a, b, out
controller { out := step(a, b) }
plant { x' = 0 }
steps 1`

// TestAgreesWithCompiler runs the translation and cc's code side by side. Where cc's traps, the translation must find undefined behaviour.
func TestAgreesWithCompiler(t *testing.T) {
	if _, err := exec.LookPath("cc"); err != nil {
		t.Skip("no C compiler")
	}
	calls := 0
	for i := range *programs {
		w := &writer{Rand: rand.New(rand.NewPCG(*seed, uint64(i)))}
		calls += compare(t, w, w.program())
	}
	if calls < 10**programs {
		t.Errorf("only %d calls had defined behaviour", calls)
	}
}

const callsPerProgram = 30

// compare returns how many calls have agreed.
func compare(t *testing.T, w *writer, source string) (calls int) {
	t.Helper()
	p, err := model.ParseFS(fstest.MapFS{"f.c": {Data: []byte(source)}}, "p.sds", []byte(harness), model.Overrides{})
	if err != nil {
		t.Fatalf("%v\n%s", err, source)
	}
	f := opaque.Open(p.Firmware)
	compiled, err := native.Compile(t.Context(), p, "-fsanitize=undefined", "-fsanitize-undefined-trap-on-error")
	if err != nil {
		t.Fatalf("%v\n%s", err, source)
	}
	defer compiled.Close()
	v := model.Valuation{Vars: make([]num.Num, len(p.Vars))}
	for static, x := range f.Cells {
		v.Vars[x.Index] = static.Start
	}
	var history [][]float64
	for ; calls < callsPerProgram; calls++ {
		args := []float64{float64(w.IntN(9) - 4), float64(w.IntN(256))}
		if w.IntN(2) == 0 {
			args = []float64{float64(w.IntN(1<<16) - 1<<15), float64(w.IntN(5))}
		}
		history, v.Vars[0], v.Vars[1] = append(history, args), num.Float(args[0]), num.Float(args[1])
		err := v.Run(p.Controller)
		if at := slices.Index(p.Vars, f.Flag); at >= 0 && v.Vars[at].Sign() > 0 {
			break // the compiler may have folded the operation away, and so need not trap
		}
		reply, crash := compiled.Perform(0, args)
		if err = errors.Join(err, crash); err != nil {
			t.Fatalf("after %v: %v\n%s\n%v", history, err, source, p)
		}
		got, want := []float64{v.Vars[2].Near()}, append([]float64{reply.Result}, reply.Cells...)
		for _, static := range f.Statics() {
			got = append(got, v.Vars[f.Cells[static].Index].Near())
		}
		if !slices.Equal(got, want) {
			t.Fatalf("after %v: got %v, want %v\n%s\n%v", history, got, want, source, p)
		}
	}
	return calls
}
