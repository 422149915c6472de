package syntax

import (
	"cmp"
	"strings"

	"sdsynth/internal/text"
)

const (
	blockHint   = "write a conditional as: if F { ... } else if F { ... } else { ... }"
	choiceHint  = "write a conditional value as: if F then a else b"
	loopHint    = "a loop has constant ends, as in: for i in 0..3 { ... }"
	gluedName   = "a name follows a numeral"
	productHint = `a product needs "*"`
	powerHint   = "write a power as x^2"
	commentHint = `a comment starts with "#" and ends with its line`
	impliesHint = `write "not A or B" for an implication, or in a requirement "A implies B"`
	countHint   = "write x := x + 1, or x := x - 1"
)

// habits maps words and characters of other languages to the way to say the same here.
var habits = map[string]string{
	"=": `"==" compares, and ":=" assigns`, "&": `write "and"`, "|": `write "or", or abs(x) for |x|`,
	",": `write a fraction with a point, as in 0.5, and join conditions with "and"`, ":": "write a range of steps as 1..10",
	"?": choiceHint, "then": blockHint, "end": blockHint, "endif": blockHint, "elseif": blockHint, "elif": blockHint,
	"for": loopHint, "while": loopHint, "break": `a case ends by itself; leave out "break"`, "otherwise": `write "default:"`,
	"implies": `outside a requirement, write "not A or B"`, "globally": `write "always"`, "finally": `write "eventually"`,
	"²": powerHint, "³": powerHint, "√": "write sqrt(x)", "∞": "leave out a bound that is infinite",
	"double": `declare a variable with "var"`, "float": `declare a variable with "var"`, "int": `declare a variable with "var"`,
}

// misspellings are operators that would otherwise be read as two, and get a puzzling error or none.
var misspellings = [][2]string{
	{"/*", commentHint}, {"%", commentHint + "; for a remainder, write mod(a, b)"},
	{"++", countHint}, {"+=", countHint}, {"-=", countHint}, {"*=", "write x := x * 2"}, {"/=", `write x := x / 2, or "!=" to compare`},
	{"<>", `write "!="`}, {"=<", `write "<="`}, {"=>", `write ">="; ` + impliesHint},
	{"->", impliesHint}, {"===", `write "=="`}, {"!==", `write "!="`},
}

// hintFor guesses what was meant by a token that stands where one of the words might.
func hintFor(t Token, words ...string) string {
	if t.Kind != Name {
		return habits[t.Text]
	}
	if lower := strings.ToLower(t.Text); keywords[lower] {
		words = []string{lower}
	}
	return cmp.Or(habits[t.Text], text.Suggest(t.Text, words))
}
