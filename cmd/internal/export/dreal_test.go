package export

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

// term is an atom, or a list in the brackets that atom opens.
type term struct {
	atom  string
	items []term
}

func readTerms(t *testing.T, tokens *[]string, closing string) (items []term) {
	for len(*tokens) > 0 {
		x := term{atom: (*tokens)[0]}
		*tokens = (*tokens)[1:]
		switch x.atom {
		case closing:
			return items
		case ")", "]":
			t.Fatalf("a stray %s", x.atom)
		case "(":
			x.items = readTerms(t, tokens, ")")
		case "[":
			x.items = readTerms(t, tokens, "]")
		}
		items = append(items, x)
	}
	if closing != "" {
		t.Fatalf("a missing %s", closing)
	}
	return items
}

// dRealScript is what a script has declared so far.
type dRealScript struct {
	t        *testing.T
	declared map[string]bool
	flows    map[string][]term
}

var (
	dRealToken    = regexp.MustCompile(`d/dt\[\w+\]|[][()]|[^][()\s]+`)
	dRealName     = regexp.MustCompile(`^[a-zA-Z]\w*$`)
	dRealNumeral  = regexp.MustCompile(`^(\d+\.?\d*|true|false)$`)
	dRealRangeEnd = regexp.MustCompile(`^-?\d+(\.\d+)?,?$`)
	dRealOperator = strings.Fields("and or not = < <= > >= + - * / ^ abs min max exp log sqrt sin cos tan arctan tanh")
)

// linearised checks that a script keeps to dReal3's grammar, and returns it in plain SMT-LIB.
// That has the same meaning if rates are constant during each flow and invariants are convex.
func linearised(t *testing.T, script string) string {
	tokens := dRealToken.FindAllString(regexp.MustCompile(`;.*`).ReplaceAllString(script, ""), -1)
	s := dRealScript{t, map[string]bool{}, map[string][]term{}}
	plain := `
		(define-fun min ((a Real) (b Real)) Real (ite (< a b) a b))
		(define-fun max ((a Real) (b Real)) Real (ite (< a b) b a))`
	for _, command := range readTerms(t, &tokens, "") {
		switch args := command.items[1:]; command.items[0].atom {
		case "declare-fun":
			name, lo, hi := args[0].atom, args[3].items[0].atom, args[3].items[1].atom
			badName := s.declared[name] || !dRealName.MatchString(name) || slices.Contains(dRealOperator, name)
			if badName || !dRealRangeEnd.MatchString(lo) || !dRealRangeEnd.MatchString(hi) {
				t.Fatalf("a bad declaration: %v", command)
			}
			s.declared[name] = true
			plain += "(declare-const " + name + " Real)" + call("assert", call("<=", strings.TrimSuffix(lo, ","), name, hi)) + "\n"
		case "define-ode":
			s.flows[args[0].atom] = args[1].items
		case "assert":
			plain += call("assert", s.plain(args[0], "")) + "\n"
		case "check-sat":
			plain += "(check-sat)"
		case "set-logic", "exit":
		default:
			t.Fatalf("an unknown command: %v", command)
		}
	}
	return plain
}

// plain writes a term, with a suffix after each name.
func (s dRealScript) plain(x term, suffix string) string {
	switch {
	case dRealNumeral.MatchString(x.atom):
		return x.atom
	case s.declared[x.atom] && s.declared[x.atom+suffix]:
		return x.atom + suffix
	case len(x.items) == 4 && x.items[0].atom == "forall_t" && s.flows["flow_"+x.items[1].atom] != nil:
		return s.plain(x.items[3], "")
	case len(x.items) == 3 && x.items[1].atom == "[":
		return s.integral(x.items[1].items, x.items[2].items)
	case len(x.items) < 2 || !slices.Contains(dRealOperator, x.items[0].atom):
		s.t.Fatalf("a bad term: %v", x)
	}
	var args []string
	for _, arg := range x.items[1:] {
		args = append(args, s.plain(arg, suffix))
	}
	return call(x.items[0].atom, args...)
}

// integral writes "ends = (integral 0. time starts flow)".
func (s dRealScript) integral(ends, integral []term) string {
	duration := s.plain(integral[2], "")
	starts := integral[3].items
	flow := s.flows[integral[4].atom]
	if integral[0].atom != "integral" || len(flow) != len(ends) || len(flow) != len(starts) {
		s.t.Fatalf("a bad integral: %v", integral)
	}
	step := strings.TrimPrefix(duration, "time")
	var equations []string
	for i, equation := range flow {
		name := strings.TrimSuffix(strings.TrimPrefix(equation.items[1].atom, "d/dt["), "]")
		if starts[i].atom != name+step+"_0" || ends[i].atom != name+step+"_t" {
			s.t.Fatalf("the vectors are not in the flow's order: %v", integral)
		}
		change := call("*", duration, s.plain(equation.items[2], step+"_0"))
		equations = append(equations, call("=", s.plain(ends[i], ""), call("+", s.plain(starts[i], ""), change)))
	}
	return call("and", equations...)
}
