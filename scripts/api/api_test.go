package main

import (
	"os"
	"strings"
	"testing"
)

const (
	envSource = `
type Truth int
const True Truth = 1
type Env struct{ Time num.Num; depth int }
func (e *Env) Holds() Truth { return True }
type Set interface{ Join(Set) Set }
`
	aliases = `
import "m/ode/internal/eval"
type Truth = eval.Truth
const True = eval.True
type Env = eval.Env
type Set = eval.Set
`
	importNum = "\nimport \"m/internal/num\"\n"
	functions = "\nfunc Hull(x Set) int { return 0 }\n"
)

func sample(moved bool) map[string]string {
	files := map[string]string{
		"go.mod":              "module m\ngo 1.24\n",
		"internal/num/num.go": "package num\ntype Num struct{}\nfunc (Num) Sign() int { return 0 }\nfunc Parse() {}\n",
		"ode/ode.go":          "package ode" + importNum + envSource + functions,
		"fwd/fwd.go":          "package fwd\nimport \"m/ode\"\ntype Pair struct{ *ode.Env; X ode.Set }\n",
	}
	if moved {
		files["ode/ode.go"] = "package ode" + aliases + functions
		files["ode/internal/eval/eval.go"] = "package eval" + importNum + envSource
	}
	return files
}

func describeSample(t *testing.T, moved bool, from, to string) []byte {
	t.Helper()
	files := map[string][]byte{}
	found := false
	for name, text := range sample(moved) {
		found = found || strings.Contains(text, from)
		files[name] = []byte(strings.Replace(text, from, to, 1))
	}
	if !found {
		t.Fatalf("the sample has no %q", from)
	}
	folder := t.TempDir()
	if err := writeFiles(folder, files); err != nil {
		t.Fatal(err)
	}
	text, err := describe(folder)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestChanges(t *testing.T) {
	apidiff := os.Getenv("APIDIFF")
	if apidiff == "" {
		t.Skip(`"make api" runs this test`)
	}
	released := describeSample(t, false, "", "")
	for _, c := range []struct {
		name     string
		moved    bool
		from, to string
		want     string // empty if the change is compatible
	}{
		{"added function", false, "func Hull", "func New() {}\nfunc Hull", ""},
		{"added generics", false, "func Hull", "type L[T any] []T\nfunc (L[T]) F() {}\nfunc G[T any](L[T]) {}\nfunc Hull", ""},
		{"private field", false, "depth int", "level string", ""},
		{"unreachable internal function", false, "func Parse() {}", "", ""},
		{"moved types", true, "", "", ""},
		{"removed function", false, "func Hull", "func hull", "Ode_Hull: removed"},
		{"changed signature", false, "Hull(x Set)", "Hull(x Set, n int)", "Ode_Hull: changed"},
		{"method added to an interface", false, "Join(Set) Set", "Join(Set) Set; Empty() bool", "Ode_Set.Empty: added"},
		{"changed constant", false, "Truth = 1", "Truth = 2", "Ode_True: value changed"},
		{"lost comparability", false, "depth int", "depth []int", "old is comparable"},
		{"lost embedding", false, "*ode.Env;", "Env *ode.Env;", "Fwd_Pair.Time: removed"},
		{"method of an internal type", false, "Sign()", "sign()", "internal_num_Num.Sign: removed"},
		{"method of a moved type", true, "Holds()", "holds()", "Holds: removed"},
		{"method added to a moved interface", true, "Join(Set) Set", "Join(Set) Set; Empty() bool", "Ode_Set.Empty: added"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			got, err := incompatible(apidiff, released, describeSample(t, c.moved, c.from, c.to))
			if err != nil {
				t.Fatal(err)
			}
			if (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
				t.Errorf("want %q, got %q", c.want, got)
			}
		})
	}
}
