package smt

// #include <z3.h>
import "C"

import (
	"fmt"
	"slices"
	"strings"
)

var reserved = strings.Fields(`_ ! as let exists forall match par lambda true false not and or xor ite distinct implies iff if
	div mod rem abs to_real to_int is_int select store const map default union intersection difference complement subset
	concat extract repeat bit0 bit1 mkbv sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh pi euler exp
	nil insert head tail Real Int Bool Array List String assert pop push reset exit echo
	BINARY DECIMAL HEXADECIMAL NUMERAL STRING`)

// safeName keeps a name from meaning something else in SMT-LIB. Z3 adds quotes where they are needed.
func safeName(name string) string {
	name = strings.NewReplacer("|", "%7C", `\`, "%5C", "%", "%25", "\x00", "%00").Replace(name)
	if slices.Contains(reserved, name) || strings.HasPrefix(name, "bv") {
		return name + "!"
	}
	return name
}

// Script returns SMT-LIB commands that declare the constants of some formulas and assert the formulas.
func (z *Context) Script(formulas ...Term) string {
	var declarations, assertions strings.Builder
	seen := map[ID]bool{}
	var declare func(Term)
	declare = func(t Term) {
		if seen[t.ID()] {
			return
		}
		seen[t.ID()] = true
		op, args := z.parts(t)
		if op == Constant {
			sort := "Real"
			if z.IsFormula(t) {
				sort = "Bool"
			}
			fmt.Fprintf(&declarations, "(declare-const %s %s)\n", z.text(t), sort)
		}
		for _, arg := range args {
			declare(arg)
		}
	}
	for _, f := range formulas {
		declare(f)
		fmt.Fprintf(&assertions, "(assert %s)\n", z.text(f))
	}
	return declarations.String() + assertions.String()
}

func (z *Context) text(t Term) string { return C.GoString(C.Z3_ast_to_string(z.c, t.ast)) }

func (z *Context) query(status, command string, formulas []Term) string {
	limit := ""
	if status == "unknown" {
		limit = fmt.Sprintf("(set-option :rlimit %d)\n", z.raised(nonlinearWork))
		command = "(check-sat-using qfnra-nlsat)"
	}
	return fmt.Sprintf("%s(set-info :status %s)\n%s%s\n", limit, status, z.Script(formulas...), command)
}
