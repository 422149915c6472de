package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// Each folder testdata/formatN holds files that a release saved. They are never edited or made again.

func savedFiles(t *testing.T, pattern string) []string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join("testdata", "format*", pattern))
	if len(paths) == 0 {
		t.Fatal("no saved file matches", pattern)
	}
	return paths
}

func (d desk) readSaved(path string) string {
	d.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		d.Fatal(err)
	}
	return string(data)
}

func (d desk) decodeObject(text string) (object map[string]any) {
	d.Helper()
	if err := json.Unmarshal([]byte(text), &object); err != nil {
		d.Fatalf("%v in %.500s", err, text)
	}
	return object
}

func (d desk) decodeRows(text string) [][]string {
	d.Helper()
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		d.Fatalf("%v in %.500s", err, text)
	}
	return rows
}

func TestSavedWitnesses(t *testing.T) {
	for _, problem := range append(savedFiles(t, "*.sds"), savedFiles(t, "*.drh")...) {
		stem := strings.TrimSuffix(problem, filepath.Ext(problem))
		for _, form := range []string{".json", ".simulated.json", ".csv"} {
			t.Run(stem+form, func(t *testing.T) {
				t.Parallel()
				d := desk{t, "."}
				if out := d.expect(0, "valid", "check", problem, stem+form); !strings.HasPrefix(out, "valid\n") {
					t.Errorf("check says %s", out)
				}
				// All forms hold the same run, so each must give back the others.
				stored := d.decodeObject(d.readSaved(stem + ".json"))
				again := d.decodeObject(d.expect(0, "", "simulate", problem, stem+form, "--json"))
				d.sameFields("witness", stored["witness"], again["witness"])
				d.sameColumns(d.readSaved(stem+".csv"), d.expect(0, "", "simulate", problem, stem+form, "--csv", "-"))
			})
		}
	}
}

// sameDisplay compares computed values, whose last digits may change with the integrator.
func sameDisplay(a, b float64) bool { return math.Abs(a-b) <= 1e-9*math.Abs(a) }

// sameFields allows new fields. The values that define a run are strings, and so are compared exactly.
func (d desk) sameFields(path string, stored, got any) {
	switch stored := stored.(type) {
	case map[string]any:
		object, _ := got.(map[string]any)
		for name, value := range stored {
			d.sameFields(path+"."+name, value, object[name])
		}
	case []any:
		list, _ := got.([]any)
		if len(list) != len(stored) {
			d.Fatalf("%s: stored %v, got %v", path, stored, got)
		}
		for i := range stored {
			d.sameFields(fmt.Sprintf("%s[%d]", path, i), stored[i], list[i])
		}
	case float64:
		if x, ok := got.(float64); !ok || !sameDisplay(stored, x) {
			d.Errorf("%s: stored %v, got %v", path, stored, got)
		}
	default:
		if stored == nil || stored != got {
			d.Errorf("%s: stored %v, got %v", path, stored, got)
		}
	}
}

// sameColumns allows new columns.
func (d desk) sameColumns(storedText, gotText string) {
	stored, got := d.decodeRows(storedText), d.decodeRows(gotText)
	for i, name := range stored[0] {
		j := slices.Index(got[0], name)
		if j < 0 || len(got) != len(stored) {
			d.Fatalf("want %d rows of %s, got\n%s", len(stored), name, gotText)
		}
		for row := range stored {
			if !sameCell(stored[row][i], got[row][j]) {
				d.Errorf("%s in row %d: stored %q, got %q", name, row, stored[row][i], got[row][j])
			}
		}
	}
}

func sameCell(stored, got string) bool {
	a, storedErr := strconv.ParseFloat(stored, 64)
	b, gotErr := strconv.ParseFloat(got, 64)
	return stored == got || storedErr == nil && gotErr == nil && sameDisplay(a, b)
}

func TestSavedResults(t *testing.T) {
	for _, path := range savedFiles(t, "*.jsonl") {
		d := desk{t, "."}
		// The exit code is 1 because the records include an error and a wrong verdict.
		var got []map[string]any
		for line := range strings.Lines(d.expect(1, "", "bench", path, "--json")) {
			got = append(got, d.decodeObject(line))
		}
		stored := slices.Collect(strings.Lines(d.readSaved(path)))
		if len(got) != len(stored) {
			t.Errorf("%s has %d records, got %d", path, len(stored), len(got))
		}
		for _, line := range stored {
			record := d.decodeObject(line)
			if !slices.ContainsFunc(got, func(other map[string]any) bool { return hasFields(other, record) }) {
				t.Errorf("%s: lost or changed %s", path, line)
			}
		}
	}
}

func hasFields(object, fields map[string]any) bool {
	for name, value := range fields {
		if !reflect.DeepEqual(object[name], value) {
			return false
		}
	}
	return true
}
