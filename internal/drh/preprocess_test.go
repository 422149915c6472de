package drh

import (
	"strings"
	"testing"

	"sdsynth/internal/text"
)

// TestPreprocess has the tokens that a C preprocessor gives for each text.
func TestPreprocess(t *testing.T) {
	for _, c := range [][2]string{
		{"#define A 1 + 2\nA * 3", "1 + 2 * 3"},
		{"#define E\n#define f() 1\nE f() E f", "1 f"},
		{"#define A (1 + \\\n 2) /* a\n b */ + 3\nA", "( 1 + 2 ) + 3"},
		{"#define LO\\\nNG 1\\\r\n2\nLONG", "12"},
		{"#define f (a) a\nf(1)", "( a ) a ( 1 )"},
		{"#define f(a, b) b a\nf((1, 2),\n3) f(,)", "3 ( 1 , 2 )"},
		{"#define all(op, ...) (op __VA_ARGS__)\nall(a, b, c) all(d)", "( a b , c ) ( d )"},
		{"#define N 1\n#define p(a, b) a##b\n#define q(a, b) p(a, b)\np(x, N) q(x, N) p(, N) y p(,z) p(1, .5) p(<, =)", "xN x1 1 y z 1.5 <="},
		{"#define p(a, b, c) w a ## b ## c\np(,,x) p(x,,y) p(u v, x, y z)", "w x w xy w u vxy z"},
		{"#define sin(a) sin(a / 2)\nsin(sin(1))", "sin ( sin ( 1 / 2 ) / 2 )"},
		{"#define A B + 1\n#define B 2 * A\nA B", "2 * A + 1 2 * B + 1"},
		{"#define f(a) a * g\n#define g(a) f(a)\nf(2)(9)", "2 * 9 * g"},
		{"#define F g\n#define g(a) a a\nF(1) g(g)(1)", "1 1 g g ( 1 )"},
		{"#define A 1\nA\n#undef A\nA\n#define A 2\nA", "1 A 2"},
		{"/* /* */ a /*/ */ b // c /*\nd", "a b d"},
		{"#ifdef A\na\n#elif 1\nb\n#elif 1 / 0\nc\n#else\nd\n#endif", "b"},
		{"#if 0\ndon't $ this\n#if 1\na\n#else\nb\n#endif\n#error\n#bad\n#else\nc\n#endif", "c"},
		{"  # define A\n#\n#pragma once\n#if defined A && !defined(B) && B == 0\na\n#endif", "a"},
		{"#define N 2 + 1\n#if N * 2 == 4 && 7 / 2 == 3 && -7 % 4 == -3 && 010 + 0x10 == 24L\na\n#endif", "a"},
		{"#if (1 << 3 | 5 & 6 ^ 1) == 13 && ~0 < 0 && 8 >> 2 >= 2 && 1 != 2 && 3 - 1 - 1 <= 1\na\n#endif", "a"},
		{"#if 0 && 1 / 0 || (1 ? 0 : 1 / 0) || 1 > 2\na\n#else\nb\n#endif", "b"},
	} {
		p := preprocess(&text.Source{Text: c[0]}, nil)
		var tokens []string
		for _, piece := range p.output {
			tokens = append(tokens, piece.text)
		}
		if got := strings.Join(tokens, " "); p.err != nil || got != c[1] {
			t.Errorf("%q: got %q, %v; want %q", c[0], got, p.err, c[1])
		}
	}
}
