package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// binary is the folder of the sdsynth that the tests build and run.
var binary string

func TestMain(m *testing.M) {
	var err error
	binary, err = os.MkdirTemp("", "sdsynth-test")
	if err != nil {
		panic(err)
	}
	code := 1
	if out, err := exec.Command("go", "build", "-o", binary, ".").CombinedOutput(); err != nil {
		fmt.Printf("go build: %v\n%s", err, out)
	} else {
		code = m.Run()
	}
	_ = os.RemoveAll(binary)
	os.Exit(code)
}

func searchPath() string { return binary + string(os.PathListSeparator) + os.Getenv("PATH") }

func TestScripts(t *testing.T) {
	benchmarks, err := filepath.Abs("../../benchmarks")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", searchPath())
			env.Setenv("B", benchmarks)
			data, err := os.ReadFile(filepath.Join(benchmarks, "paper", "count-brake.sds"))
			return errors.Join(err, os.WriteFile(filepath.Join(env.WorkDir, "car.sds"), data, 0o600))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "isjson": isJSON, "z3agrees": z3Agrees},
	})
}

// exits runs "exits CODE ARG...": sdsynth must end with that code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	err := ts.Exec("sdsynth", args[1:]...)
	if exit := new(exec.ExitError); errors.As(err, &exit) {
		code = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("the exit code is %d", code)
	}
}

// isJSON checks that the last output is one JSON value.
func isJSON(ts *testscript.TestScript, _ bool, _ []string) {
	if !json.Valid([]byte(ts.ReadFile("stdout"))) {
		ts.Fatalf("the output is not JSON")
	}
}

var recordedStatus = regexp.MustCompile(`\(set-info :status (\w+)\)`)

// z3Agrees runs z3 on every script in a folder, and compares its answer with the recorded one.
func z3Agrees(ts *testscript.TestScript, _ bool, args []string) {
	scripts, _ := filepath.Glob(filepath.Join(ts.MkAbs(args[0]), "*.smt2"))
	if len(scripts) == 0 {
		ts.Fatalf("no scripts")
	}
	for _, script := range scripts {
		out, _ := exec.Command("z3", script).CombinedOutput()
		if want := recordedStatus.FindStringSubmatch(ts.ReadFile(script)); want == nil || string(bytes.TrimSpace(out)) != want[1] {
			ts.Fatalf("%s: z3 says %s", script, out)
		}
	}
}

// TestDocs runs the manual. A block that starts with "# NAME.sds" is saved as that
// file. In a console block, each line that starts with "$ " runs, and must print
// the lines below it, where "..." stands for any text.
func TestDocs(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	root, _ := filepath.Abs("../..")
	blocks := regexp.MustCompile("(?s)```(\\w*)\n(.*?)```")
	fileName := regexp.MustCompile(`^(?:#|//) (\S+\.\w+)\n`)
	for _, page := range append(pages, "../../README.md") {
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			data, err := os.ReadFile(page)
			if err != nil {
				t.Fatal(err)
			}
			folder := t.TempDir()
			if err := os.Symlink(filepath.Join(root, "benchmarks"), filepath.Join(folder, "benchmarks")); err != nil {
				t.Fatal(err)
			}
			for _, block := range blocks.FindAllStringSubmatch(string(data), -1) {
				if name := fileName.FindStringSubmatch(block[2]); name != nil {
					if err := os.WriteFile(filepath.Join(folder, name[1]), []byte(block[2]), 0o600); err != nil {
						t.Fatal(err)
					}
				}
				if block[1] == "console" {
					for _, exchange := range strings.Split("\n"+block[2], "\n$ ")[1:] {
						runExchange(t, folder, exchange)
					}
				}
			}
		})
	}
}

func runExchange(t *testing.T, folder, exchange string) {
	line, want, _ := strings.Cut(exchange, "\n")
	for _, tool := range []string{"z3", "dot", "parallel"} {
		if _, err := exec.LookPath(tool); err != nil && regexp.MustCompile(`(^|\| )`+tool+` `).MatchString(line) {
			t.Skipf("%s is not installed", tool)
		}
	}
	command := exec.Command("sh", "-c", line)
	command.Dir = folder
	command.Env = append(os.Environ(), "PATH="+searchPath())
	out, _ := command.CombinedOutput() // a failure shows in the output
	pattern := strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(want)), `\.\.\.`, `.*`)
	if !regexp.MustCompile(`(?s)^` + pattern + `$`).Match(bytes.TrimSpace(out)) {
		t.Errorf("$ %s\n%s", line, out)
	}
}
