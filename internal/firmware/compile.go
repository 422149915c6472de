package firmware

import (
	"fmt"
	"strings"

	"modernc.org/cc/v4"
)

// This file writes the program out for a compiler, with a note at each test, and a main that takes orders.

// Way is how a test went: 0 or 1, or the value of a switch.
type Way struct {
	Test  int
	Value float64
}

// test is a place at which the code branches.
type test struct {
	node     cc.Node
	unit     *unit
	isSwitch bool
}

// WhereTest returns a test's file and line.
func (p *Program) WhereTest(index int) string { return p.where(p.tests[index].node) }

// For each line "CALL COUNT ARG...", main prints a line "TEST VALUE" for each way, and then "-1 RESULT" and the watched cells.
// It does so on file 3, as the program may print too.
const mainText = `#include <math.h>
#include <stdio.h>
#include <stdlib.h>
static FILE *out;
long long __sdsynth_way(int test, long long value) { fprintf(out, "%%d %%lld\n", test, value); return value; }
void __sdsynth_assert(void) { abort(); }
int __sdsynth_isnan(double x) { return isnan(x); }
int __sdsynth_isinf(double x) { return isinf(x); }
%s
int main(void) {
	static double args[1024];
	int call, count;
	out = fdopen(3, "w");
	while (scanf("%%d %%d", &call, &count) == 2) {
		double result = 0;
		for (int i = 0; i < count; i++) if (scanf("%%lf", &args[i]) != 1) return 1;
		switch (call) {
%s		}
		fprintf(out, "-1 %%.17g", result);
%s		fprintf(out, "\n");
		fflush(out);
	}
	return 0;
}
`

// Compilable returns the texts of some C files that together make a program. It performs calls, and reports some cells.
func (p *Program) Compilable(calls []*Call, watched []*Var) (files []string) {
	var prototypes, cases, reports strings.Builder
	tails, hooks := map[*unit]string{}, map[*cc.Declaration]string{}
	define := func(u *unit, name, body string) {
		fmt.Fprintf(&prototypes, "double __sdsynth_%s(double *);\n", name)
		tails[u] += fmt.Sprintf("double __sdsynth_%s(double *__args) { %s; return 0; }\n", name, body)
	}
	// A function's static can be named only within that, so the function leaves its address behind.
	reach := func(v *Var, name string) (home *unit, lvalue, isMissing string) {
		d := v.object.definition
		if d.declaration == nil {
			return d.unit, v.Name, "0"
		}
		pointer, typeName := "__sdsynth_at_"+name, nameOf(v.typ)
		localName := d.declarator.Name() + strings.TrimPrefix(v.Name, d.name)
		hooks[d.declaration] += fmt.Sprintf(" { extern volatile void *%s; %[1]s = &%s; }", pointer, localName)
		tails[d.unit] += fmt.Sprintf("volatile void *%s;\n", pointer)
		return d.unit, fmt.Sprintf("*(volatile %s *)%s", typeName, pointer), "!" + pointer
	}
	for i, call := range calls {
		name := fmt.Sprint("call", i)
		fmt.Fprintf(&cases, "\t\tcase %d: result = __sdsynth_%s(args); break;\n", i, name)
		if call.Cell != nil {
			home, lvalue, isMissing := reach(call.Cell, name)
			define(home, name, fmt.Sprintf("if (%s) __builtin_trap(); %s = __args[0]", isMissing, lvalue))
		} else {
			define(call.Function.definition.unit, name, callText(call))
		}
	}
	for i, v := range watched {
		name := fmt.Sprint("cell", i)
		home, lvalue, isMissing := reach(v, name)
		define(home, name, fmt.Sprintf("return %s ? %.17g : %s", isMissing, v.Start.Near(), lvalue))
		fmt.Fprintf(&reports, "\t\tfprintf(out, \" %%.17g\", __sdsynth_%s(args));\n", name)
	}
	for i, u := range p.units {
		// The front end declares that name in every file.
		files = append(files, fmt.Sprintf("#define __predefined_declarator __sdsynth_file%d\n", i)+p.instrumented(u, hooks)+tails[u])
	}
	return append(files, fmt.Sprintf(mainText, prototypes.String(), cases.String(), reports.String()))
}

func callText(call *Call) string {
	var args []string
	for i := range call.Args {
		args = append(args, fmt.Sprintf("__args[%d]", i))
	}
	text := fmt.Sprintf("%s(%s)", call.Function.definition.name, strings.Join(args, ", "))
	if call.Function.HasResult() {
		return "return " + text
	}
	return text
}

var (
	realNames    = map[int64]string{4: "float", 8: "double", 16: "long double"}       // by bytes
	integerNames = map[int]string{8: "char", 16: "short", 32: "int", 64: "long long"} // by bits
)

func nameOf(t *ctype) string {
	switch {
	case t.isBool:
		return "_Bool"
	case t.kind == realKind:
		return realNames[t.source.Size()]
	case t.signed:
		return "signed " + integerNames[t.bits]
	}
	return "unsigned " + integerNames[t.bits]
}

// instrumented returns a file as it is after preprocessing, with its tests and some declarations added to.
func (p *Program) instrumented(u *unit, hooks map[*cc.Declaration]string) string {
	before, after := map[int]string{}, map[int]string{}
	ends := func(n cc.Node) (first, last int) {
		tokens := cc.NodeTokens(n)
		return tokens[0].Seq(), tokens[len(tokens)-1].Seq()
	}
	// A test is noted after those within it, so it goes round them.
	for index, t := range p.tests {
		if t.unit != u {
			continue
		}
		toBool := "!!"
		if t.isSwitch {
			toBool = ""
		}
		first, last := ends(t.node)
		before[first] = fmt.Sprintf("__sdsynth_way(%d, %s(", index, toBool) + before[first]
		after[last] += "))"
	}
	for _, d := range u.definitions {
		if hook := hooks[d.declaration]; hook != "" {
			_, last := ends(d.declaration)
			after[last] = hook
		}
	}
	var text strings.Builder
	text.WriteString("#define main __sdsynth_own_main\nlong long __sdsynth_way(int, long long);\n")
	for _, t := range cc.NodeTokens(u.tree.TranslationUnit) {
		word := t.SrcStr()
		if word == "__func__" {
			word = "__sdsynth_func" // the front end has declared it, as no compiler lets a file do
		}
		text.WriteString(before[t.Seq()] + word + after[t.Seq()] + "\n")
	}
	return text.String()
}
