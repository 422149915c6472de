package synth_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"sdsynth/bwd"
	"sdsynth/fwd"
	"sdsynth/internal/lower"
	"sdsynth/internal/replay"
	"sdsynth/model"
	"sdsynth/smt"
	"sdsynth/synth"
)

func load(t testing.TB, name string, overrides model.Overrides) *model.Problem {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("..", "benchmarks", name))
	if err != nil {
		t.Fatal(err)
	}
	p, err := model.Parse(name, data, overrides)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// suite returns the problems of expected.tsv, each with the verdicts that it may get.
func suite(t testing.TB) (rows [][2]string) {
	data, err := os.ReadFile("../benchmarks/expected.tsv")
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(data)), "\n")[1:] {
		cells := strings.Split(line, "\t")
		rows = append(rows, [2]string{cells[0], cells[1]})
	}
	return rows
}

func benchmark(b *testing.B, p *model.Problem) {
	b.ReportAllocs()
	for b.Loop() {
		if result, err := synth.Solve(b.Context(), p, synth.Options{}); err != nil || result.Verdict == synth.Unknown {
			b.Fatal(result, err)
		}
	}
}

func BenchmarkSuite(b *testing.B) {
	for _, row := range suite(b) {
		b.Run(strings.TrimSuffix(filepath.Base(row[0]), ".sds"), func(b *testing.B) { benchmark(b, load(b, row[0], model.Overrides{})) })
	}
}

func BenchmarkLongRun(b *testing.B) {
	benchmark(b, load(b, "paper/count-brake.sds", model.Overrides{Steps: "100000"}))
}

// BenchmarkPhases times each phase's inner step on its own, for a scalar, an affine and a nonlinear plant.
func BenchmarkPhases(b *testing.B) {
	for _, name := range []string{"paper/count-brake", "multi/spring-sat", "analog/gusts"} {
		p := load(b, name+".sds", model.Overrides{})
		ctx := b.Context()
		z := smt.New(ctx)
		b.Cleanup(z.Close)
		system, err := fwd.NewSystem(ctx, z, p, lower.Options{})
		if err != nil {
			b.Fatal(err)
		}
		forward := fwd.New(system, system.Limits(0, true))
		result, err := synth.Solve(ctx, p, synth.Options{})
		err = errors.Join(err, forward.Extend(ctx, 4))
		if err != nil || result.Witness == nil {
			b.Fatal(result, err)
		}
		script := (*replay.Sealed)(result.Witness).Open().Script
		for _, phase := range []struct {
			name  string
			works func() bool
		}{
			{"OneFA", func() bool { return system.OneFA(ctx, forward.At(3)[0], func(fwd.Pair) {}) == nil }},
			{"OneBS", func() bool { return len(bwd.OneBS(system, forward.At(4)[0], forward.At(3), false)) > 0 }},
			{"Certify", func() bool {
				_, fault := replay.Certify(ctx, p, script, replay.Options{})
				return fault == nil
			}},
		} {
			b.Run(filepath.Base(name)+"/"+phase.name, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if !phase.works() {
						b.Fatal("the step failed")
					}
				}
			})
		}
	}
}
