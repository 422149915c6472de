package synth_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"sdsynth/model"
	"sdsynth/synth"
)

func solve(t *testing.T, p *model.Problem, options synth.Options) *synth.Result {
	t.Helper()
	// A regression then shows as unknown, and not as a test that never ends.
	result, err := synth.Solve(within(t, 2*time.Minute), p, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// referee passes a witness to the program that SDSYNTH_REFEREE names, if any, as "PROGRAM FILE ANSWER STEPS".
func referee(t *testing.T, name string, w *synth.Witness) {
	t.Helper()
	program := os.Getenv("SDSYNTH_REFEREE")
	if program == "" || w == nil {
		return
	}
	answer, err := json.Marshal(map[string]*synth.Witness{"witness": w})
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "answer.json")
	if err := os.WriteFile(path, answer, 0o600); err != nil {
		t.Fatal(err)
	}
	if out, err := exec.Command(program, filepath.Join("..", "benchmarks", name), path, fmt.Sprint(w.Len())).CombinedOutput(); err != nil {
		t.Errorf("the referee says: %s", out)
	}
}

func TestSuite(t *testing.T) {
	for _, row := range suite(t) {
		t.Run(row[0], func(t *testing.T) {
			t.Parallel()
			result := solve(t, load(t, row[0], model.Overrides{}), synth.Options{})
			if !slices.Contains(strings.Split(row[1], "|"), string(result.Verdict)) {
				t.Fatalf("got %s, want %s: %s", result.Verdict, row[1], result.Reason)
			}
			referee(t, row[0], result.Witness)
		})
	}
}

func TestHardAndPublishedProblems(t *testing.T) {
	for _, folder := range []string{"numerics", "published"} {
		data, err := os.ReadFile(filepath.Join("..", "benchmarks", folder, "expected.tsv"))
		if err != nil {
			t.Fatal(err)
		}
		lines := strings.Split(strings.TrimSpace(string(data)), "\n")
		column := slices.Index(strings.Split(lines[0], "\t"), "verdict")
		for _, line := range lines[1:] {
			cells := strings.Split(line, "\t")
			t.Run(cells[0], func(t *testing.T) {
				t.Parallel()
				steps, _ := strings.CutPrefix(strings.Join(cells[1:column], ""), "--steps ")
				result := solve(t, load(t, filepath.Join(folder, cells[0]), model.Overrides{Steps: steps}), synth.Options{})
				if string(result.Verdict) != cells[column] {
					t.Errorf("got %s, want %s: %s", result.Verdict, cells[column], result.Reason)
				}
			})
		}
	}
}

func TestPaperTable(t *testing.T) {
	const name = "paper/count-brake.sds"
	for _, strategy := range []synth.Strategy{synth.Random, synth.Volume, synth.Robustness} {
		for _, steps := range []int{4, 10, 20, 30, 100, 1000} {
			for _, exact := range []bool{false, true} {
				p := load(t, name, model.Overrides{Steps: fmt.Sprint(steps)})
				result := solve(t, p, synth.Options{Strategy: strategy, NoTruncation: exact, NoSimulation: true})
				if result.Verdict != synth.Sat || result.Witness.Len() != steps {
					t.Fatalf("%s at %d steps: %s %s", strategy, steps, result.Verdict, result.Reason)
				}
				if steps == 100 {
					referee(t, name, result.Witness)
				}
			}
		}
	}
}

func TestReasons(t *testing.T) {
	for _, c := range []struct {
		name      string
		overrides model.Overrides
		want      string
	}{
		{"paper/count-brake.sds", model.Overrides{Steps: "0"},
			"After 0 steps, runs are within v in [0, 1], and none meets the goal, v in [1.5, 2]."},
		{"paper/speed-match.sds", model.Overrides{Steps: "99"}, "cnt == 100"},
		{"paper/count-brake.sds", model.Overrides{Init: "v < 0 and v > cnt^2"}, "No state satisfies init."},
		{"paper/count-brake.sds", model.Overrides{Steps: "1", Goal: "mode == Brk"}, "mode Acl"},
		{"scalar/narrow-unsat.sds", model.Overrides{}, " or v in (1.67"},
		{"scalar/overshoot.sds", model.Overrides{Steps: "1..1000000"}, "After 1 to 1000000 steps, runs are within v in [0.3, 1.8"},
		{"published/heat3d-01.sds", model.Overrides{}, "They keep c62 in ("},
		{"numerics/order.sds", model.Overrides{}, "what they conserve, rule it out."},
		{"numerics/square.sds", model.Overrides{Init: "x^2 + y^2 < 2*x*y"}, "No state satisfies init."},
		{"scalar/razor.sds", model.Overrides{}, "every path back from it dies"},
		{"scalar/drain.sds", model.Overrides{Init: "level < 0"}, "No run lasts 1 step: every execution leaves a function's domain"},
	} {
		result := solve(t, load(t, c.name, c.overrides), synth.Options{})
		if result.Verdict != synth.Unsat || !strings.Contains(result.Reason, c.want) {
			t.Errorf("%s with %v: %s: %s", c.name, c.overrides, result.Verdict, result.Reason)
		}
	}
}

// TestCorners reads testdata/corners.txt: problems that each start with a line "--- VERDICTS: title".
func TestCorners(t *testing.T) {
	data, err := os.ReadFile("testdata/corners.txt")
	if err != nil {
		t.Fatal(err)
	}
	for _, chunk := range strings.Split(string(data), "--- ")[1:] {
		head, text, _ := strings.Cut(chunk, "\n")
		want, title, _ := strings.Cut(head, ": ")
		t.Run(title, func(t *testing.T) {
			t.Parallel()
			result := solve(t, parse(t, text, model.Overrides{}), synth.Options{NoSimulation: true})
			if !slices.Contains(strings.Split(want, "|"), string(result.Verdict)) {
				t.Errorf("got %s, want %s: %s", result.Verdict, want, result.Reason)
			}
		})
	}
}

func TestAnswersRepeat(t *testing.T) {
	p := load(t, "scalar/wear-sat.sds", model.Overrides{Goal: "wear >= 90"})
	text := func(seed uint64) []byte {
		data, err := json.Marshal(solve(t, p, synth.Options{Strategy: synth.Random, Seed: seed}).Witness)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	if first := text(1); !bytes.Equal(first, text(1)) || bytes.Equal(first, text(2)) {
		t.Error("the witness does not follow from the seed alone")
	}
}

// Whenever the solver is stopped, it must not take the work that it has skipped for a proof.
func TestCancellationProvesNothing(t *testing.T) {
	for _, name := range []string{"paper/count-brake.sds", "scalar/squaring.sds"} {
		p := load(t, name, model.Overrides{})
		for after := 1; after < 100; after += 1 + after/3 {
			ctx, cancel := context.WithCancel(t.Context())
			calls := 0
			result, err := synth.Solve(ctx, p, synth.Options{Queries: func(string) {
				calls++
				if calls == after {
					cancel()
				}
			}})
			cancel()
			if err != nil || result.Verdict == synth.Unsat || after < 10 && !strings.Contains(result.Reason, "interrupted") {
				t.Fatalf("%s, stopped after %d queries: %v, %v", name, after, result, err)
			}
		}
	}
}
