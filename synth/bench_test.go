package synth_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"sdsynth/model"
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
