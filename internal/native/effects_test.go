package native_test

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// This file writes programs whose tests change variables. They have no undefined behaviour.

// Variables 0 to 2 have pointers. The others are special.
const bitField, aliased, variables = 3, 4, 5

func (w *writer) spelling(variable int) string {
	switch variable {
	case bitField:
		return "s.f"
	case aliased:
		return w.oneOf("v4", "(*(signed char*)&v4)", "(*(unsigned char*)&v4)")
	}
	return fmt.Sprintf(w.oneOf("v%d", "v%d", "(*p%d)"), variable)
}

// effect may change some variables. Operands whose order C leaves open share none.
func (w *writer) effect(depth int, free []int) string {
	if len(free) == 0 {
		return w.oneOf("0", "1", "2", "3", "(-1)", "127", "255", "(-128)", "1u", "254", "(b&3)", "(b&3)", "(b&3)")
	}
	free = slices.Clone(free)
	w.Shuffle(len(free), func(i, j int) { free[i], free[j] = free[j], free[i] })
	v := w.spelling(free[0])
	if depth == 0 {
		return w.oneOf(v, v+"++", v+"--", v+"++", v+"--", "(++"+v+")", "(--"+v+")", fmt.Sprintf("change%d()", free[0]))
	}
	of := func(some []int) string { return w.effect(depth-1, some) }
	cut := 1 + w.IntN(len(free))
	left, right := free[:cut], free[cut:]
	switch w.IntN(11) {
	case 0, 1, 2, 3:
		return fmt.Sprintf("(%s %s %s)", of(left), w.oneOf("<", ">", "==", "!=", "<=", ">=", "+", "-"), of(right))
	case 4, 5:
		return fmt.Sprintf("(%s %s %s)", of(free), w.oneOf("&&", "||", ","), of(free))
	case 6:
		return fmt.Sprintf("(%s ? %s : %s)", of(free), of(free), of(free))
	case 7, 8:
		return fmt.Sprintf("(%s %s %s)", v, w.oneOf("=", "=", "+=", "-="), of(free[1:]))
	case 9:
		return fmt.Sprintf("minus(%s, %s)", of(left), of(right))
	}
	return fmt.Sprintf(w.oneOf("(!%s)", "table[%s & 3]", "((unsigned char)%s)", "((unsigned char)%s %% 3)"), of(free))
}

func (w *writer) programWithEffects() string {
	var text strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&text, format+"\n", args...) }
	line("int seen[%d]; static int table[4] = {3, 0, 1, 255};", variables)
	line("static int minus(unsigned char x, short y) { return x - y; }")
	for i := range bitField {
		line("%s v%d; static %[1]s *const p%[2]d = &v%[2]d;", w.oneOf("unsigned char", "signed char", "_Bool", "short", "unsigned short"), i)
		line("static int change%d(void) { return v%[1]d%s; }", i, w.oneOf("++", "--", " = 2", " += 3"))
	}
	line("struct { %s; } s; static int change3(void) { return s.f--; }", w.oneOf("unsigned f:2", "int f:2", "int f:1", "_Bool f:1"))
	line("%s v4; static int change4(void) { return ++v4; }", w.oneOf("unsigned char", "signed char"))
	line("int step(int a, unsigned char b) {")
	for i := range variables {
		free := w.Perm(variables)[:1+i%3]
		for _, v := range free {
			line("%s = %s;", w.spelling(v), w.oneOf("b&3", "(b&3)-2", "253+(b&3)", "126+(b&3)", "a", "(b>>2)&1"))
		}
		// Each side tests the variable again, so a range that has been narrowed wrongly shows.
		x := w.spelling(free[0])
		if w.IntN(4) == 0 {
			line("switch (%s) { case 0: %s = 5; case 1: seen[%d] = %[2]s; break; default: seen[%[3]d] = -%[2]s; }", w.effect(w.IntN(2), free), x, i)
		} else {
			line("if (%s) seen[%d] = %s + 1000*(%[3]s > 1); else seen[%[2]d] = 3000*(%[3]s < 1) - %[3]s;", w.effect(w.IntN(4), free), i, x)
		}
	}
	line("return 0; }")
	return text.String()
}

func TestEffectsInTestsAgreeWithCompiler(t *testing.T) {
	if _, err := exec.LookPath("cc"); err != nil {
		t.Skip("no C compiler")
	}
	for i := range *programs {
		w := &writer{Rand: rand.New(rand.NewPCG(*seed, uint64(i)))}
		if source := w.programWithEffects(); compare(t, w, source) < callsPerProgram {
			t.Errorf("undefined behaviour was found in\n%s", source)
		}
	}
}
