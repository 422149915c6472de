package bench

import (
	"strings"
	"testing"
)

func TestVerdictOf(t *testing.T) {
	const (
		query    = "SMT: m_1_0.smt2, PATH : [1,1]\n"
		summary  = "For k = 1, dReach tried 1 feasible paths, all of them are unsat.\n"
		pathless = "For k = 0, there is no feasible path to check.\n"
		crash    = "terminate called after throwing an instance of 'std::runtime_error'\n  what():  no min\n"
	)
	for _, c := range []struct {
		solver          string
		m               measurement
		verdict, detail string
	}{
		{"dReach", measurement{stdout: pathless + query + "unsat\n" + query + "unsat\n" + summary}, "unsat", ""},
		{"dReach", measurement{stdout: pathless}, "unsat", ""},
		{"dReach", measurement{stdout: query + crash + query + "delta-sat with delta = 0.001\n"}, "delta-sat", ""},
		{"dReach", measurement{stdout: query + crash + summary}, "error", "'std::runtime_error' what(): no min"},
		{"dReach", measurement{stdout: query + summary, stderr: crash}, "error", "terminate called"},
		{"dReach", measurement{stdout: query + query + "unsat\n" + summary}, "error", "no answer for m_1_0.smt2"},
		{"dReach", measurement{stdout: query + "unsat\n" + query + summary}, "error", "no answer for m_1_0.smt2"},
		{"dReach", measurement{stdout: ">> syntax error at line 3\n" + pathless}, "error", "syntax error at line 3"},
		{"dReach", measurement{stdout: pathless, stderr: ">> lexical error at line 1\n"}, "error", "lexical error"},
		{"dReach", measurement{stdout: pathless, stderr: "bmc: not found\n"}, "error", "bmc: not found"},
		{"dReach", measurement{stdout: strings.Repeat(query+"unsat\n", maxKept/len(query))}, "error", "too long"},
		{"dReal", measurement{stdout: "unsat\n"}, "unsat", ""},
		{"dReal", measurement{stdout: "cannot open unsat.smt2\n", code: 1}, "error", "cannot open"},
		{"dReal", measurement{stdout: "unsat\n", code: -1}, "error", "signal"},
		{Own, measurement{stdout: "sat\n", stderr: "warning: a\n"}, "sat", ""},
		{Own, measurement{stderr: "warning: a\nwarning: b\nm.drh:1:1: bad\n", code: 2}, "error", "m.drh:1:1: bad"},
		{Own, measurement{stderr: "warning: a\n", code: 2}, "error", "exit code 2"},
	} {
		verdict, detail := verdictOf(c.solver, c.m)
		if verdict != c.verdict || !strings.Contains(detail, c.detail) || (detail == "") != (c.detail == "") {
			t.Errorf("%.200q, %q: got %s, %q; want %s, %q", c.m.stdout, c.m.stderr, verdict, detail, c.verdict, c.detail)
		}
	}
}

func TestWrongAnswersHaveNoRatio(t *testing.T) {
	list := Records{
		{Problem: "a", Solver: Own, Verdict: "sat", Seconds: 1},
		{Problem: "a", Solver: "z3", Verdict: "sat", Seconds: 4},
		{Problem: "b", Solver: Own, Verdict: "sat", Seconds: 1},
		{Problem: "b", Solver: "z3", Verdict: "unsat", Seconds: 100, Wrong: true},
		{Problem: "c", Solver: Own, Verdict: "unsat", Seconds: 1, Wrong: true},
		{Problem: "c", Solver: "z3", Verdict: "sat", Seconds: 100},
		{Problem: "c", Solver: "cvc5", Verdict: "timeout", Seconds: 100},
	}
	var b strings.Builder
	if err := list.WriteTable(&b); err != nil {
		t.Fatal(err)
	}
	table := b.String()
	if strings.Count(table, "x)") != 1 || !strings.Contains(table, "(4x)") || !strings.Contains(table, "on the 1 that both solve, 4 times") {
		t.Error(table)
	}
}
