// Package bench runs suites of problems on sdsynth and on other solvers, one process for each run.
package bench

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"sdsynth/internal/text"
)

// Problem is a file, the flags to solve it with, and the verdicts that it may get.
type Problem struct {
	Path     string
	Flags    string
	Expected string // verdicts separated by "|", or ""
}

// listName is the file that gives the verdicts of the problems in its folder and below.
const listName = "expected.tsv"

// Find returns the problems in some files and folders, in a fixed order. A file has one for each row that lists it.
func Find(paths []string) ([]Problem, error) {
	var problems []Problem
	lists := map[string][]Problem{}
	for _, root := range paths {
		info, err := os.Stat(root)
		if err != nil {
			return nil, fmt.Errorf("cannot read %s: %w", root, errors.Unwrap(err))
		}
		// The separator makes a link to a folder count as that folder.
		if info.IsDir() {
			root += string(filepath.Separator)
		}
		err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			extension := strings.ToLower(filepath.Ext(path))
			wanted := extension == ".sds" || extension == ".drh" || path == root
			if err != nil || entry.IsDir() || !wanted {
				return err
			}
			rows, err := listed(filepath.Clean(path), lists)
			for _, row := range rows {
				if !slices.Contains(problems, row) {
					problems = append(problems, row)
				}
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(problems, func(a, b Problem) int { return cmp.Compare(a.Path, b.Path) })
	return problems, nil
}

// listed returns a file's rows from the lists in its folder and above, or else one row without a verdict.
func listed(path string, lists map[string][]Problem) (rows []Problem, err error) {
	absolute, _ := filepath.Abs(path)
	for folder := absolute; folder != filepath.Dir(folder); {
		folder = filepath.Dir(folder)
		if _, read := lists[folder]; !read {
			lists[folder], err = readList(folder)
			if err != nil {
				return nil, err
			}
		}
		for _, row := range lists[folder] {
			if row.Path == absolute {
				rows = append(rows, Problem{path, row.Flags, row.Expected})
			}
		}
	}
	if rows == nil {
		rows = []Problem{{Path: path}}
	}
	return rows, nil
}

func readList(folder string) ([]Problem, error) {
	source := &text.Source{Name: filepath.Join(folder, listName)}
	data, err := os.ReadFile(source.Name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	source.Text = text.Decode(data)
	var rows []Problem
	columns, offset := []string{"file", "verdict"}, 0
	for line := range strings.Lines(source.Text) {
		cells, start := strings.Split(strings.TrimRight(line, "\r\n"), "\t"), offset
		cell := func(name string) string {
			if i := columnOf(columns, name); i >= 0 && i < len(cells) {
				return strings.TrimSpace(cells[i])
			}
			return ""
		}
		offset += len(line)
		switch {
		case strings.TrimSpace(line) == "" || strings.HasPrefix(line, "#"):
			continue
		case rows == nil && columnOf(cells, "verdict") >= 0:
			columns = cells
			continue
		}
		row := Problem{filepath.Join(folder, cell("file")), cell("flags"), strings.ToLower(cell("verdict"))}
		for verdict := range strings.SplitSeq(row.Expected, "|") {
			if !slices.Contains([]string{"sat", "unsat", "unknown", "delta-sat"}, verdict) {
				const hint = "a row is a file, a tab, and sat, unsat, delta-sat or unknown"
				return nil, source.Errorf(start, hint, "expected a verdict, found %.40q", verdict)
			}
		}
		if _, err := os.Stat(row.Path); err != nil {
			return nil, source.Errorf(start, "", "there is no file %q", cell("file"))
		}
		rows = append(rows, row)
	}
	return rows, nil
}

// columnOf returns the position of a name in a header, or -1.
func columnOf(header []string, name string) int {
	return slices.IndexFunc(header, func(cell string) bool { return strings.EqualFold(strings.TrimSpace(cell), name) })
}

// arguments splits flags at spaces, except within quotes.
func arguments(flags string) (args []string) {
	var word strings.Builder
	quote, started := rune(0), false
	for _, r := range flags + " " {
		switch {
		case r == quote:
			quote = 0
		case quote == 0 && (r == '\'' || r == '"'):
			quote, started = r, true
		case quote != 0 || r != ' ':
			word.WriteRune(r)
			started = true
		case started:
			args = append(args, word.String())
			started = false
			word.Reset()
		}
	}
	return args
}
