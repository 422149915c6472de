package drh

import (
	"maps"
	"slices"

	"sdsynth/internal/text"
)

// maxPieces bounds the tokens that the preprocessor handles, parentheses and macros' arguments among them.
const maxPieces = 2 * maxWork

// preprocessor is the C preprocessor. It works on tokens, so that errors point at the text as it was written.
type preprocessor struct {
	scanner     // for its error and its position
	settings    map[string]string
	values      map[string][]piece // of the settings that are for macros
	definitions map[string]*definition
	branches    []branch
	depth       int
	work        int

	output []piece
	tears  []piece // the uses of macros whose text does not stay together
	nested []int   // the offsets of comments that have another's start inside
}

// definition is a macro as text.
type definition struct {
	params []string // nil for a macro without parentheses
	body   []piece
	active bool
}

// branch is a conditional that is open.
type branch struct {
	offset int
	on     bool // its present lines count
	spent  bool // no later lines of it may
	inElse bool
}

func preprocess(source *text.Source, settings map[string]string) *preprocessor {
	c := &preprocessor{
		scanner:     scanner{Source: source},
		settings:    settings,
		values:      map[string][]piece{},
		definitions: map[string]*definition{},
	}
	lines := c.lines()
	c.predefine(lines)
	var pending []piece // a macro's arguments may span lines
	for _, line := range lines {
		switch {
		case c.err != nil:
			return c
		case line[0].text == "#":
			c.emit(pending)
			pending = nil
			c.directive(line)
		case c.on():
			pending = append(pending, line...)
		}
	}
	c.emit(pending)
	if c.err == nil && len(c.branches) > 0 {
		c.at = len(c.Text)
		c.fail(c.branches[len(c.branches)-1].offset, "", "this conditional has no #endif")
	}
	return c
}

func (c *preprocessor) emit(input []piece) { c.output = append(c.output, c.expand(input)...) }

func (c *preprocessor) spend(pieces, offset int) {
	c.work += pieces
	if c.work > maxPieces {
		c.fail(offset, "", tooManyParts, maxWork)
	}
}

func (c *preprocessor) on() bool { return len(c.branches) == 0 || c.branches[len(c.branches)-1].on }

// predefine defines the settings that a directive defines or tests, as -D would. The others are for constants.
func (c *preprocessor) predefine(lines [][]piece) {
	named, called := map[string]piece{}, map[string]bool{}
	for _, line := range slices.Backward(lines) {
		if len(line) < 3 || line[0].text != "#" {
			continue
		}
		switch line[1].text {
		case "define":
			named[line[2].text] = line[2]
			called[line[2].text] = called[line[2].text] || hasParameters(line[3:])
		case "if", "elif", "ifdef", "ifndef":
			for _, t := range line[2:] {
				named[t.text] = t
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.settings)) {
		if at := named[name]; at.kind == word && !called[name] {
			c.values[name] = c.value(at)
			c.definitions[name] = &definition{body: c.values[name]}
		}
	}
}

// value returns the setting for a name as one operand, which errors place at that name.
func (c *preprocessor) value(name piece) []piece {
	s := settingScanner(name.text, c.settings[name.text])
	check := newParser(s, nil)
	check.advance()
	check.expr()
	check.needEnd()
	if check.err != nil && c.err == nil {
		c.err = check.err
	}
	var body []piece
	s.advance()
	for s.token.kind != end {
		body = append(body, piece{token: s.advance()})
	}
	if len(body) > 1 {
		body = slices.Concat([]piece{{token: token{kind: symbol, text: "("}}}, body, []piece{{token: token{kind: symbol, text: ")"}}})
	}
	for i := range body {
		body[i].offset = name.offset
	}
	return body
}

func (c *preprocessor) directive(line []piece) {
	if c.err != nil || len(line) == 1 {
		return
	}
	name, rest := line[1], line[2:]
	c.at = line[len(line)-1].site + 1 // past a directive, which the plain reading may stop within
	switch name.text {
	case "if", "ifdef", "ifndef":
		holds := c.on() && c.test(name, rest)
		c.branches = append(c.branches, branch{offset: line[0].offset, on: holds, spent: holds || !c.on()})
	case "elif", "else", "endif":
		c.nextBranch(name, rest)
	default:
		if c.on() {
			c.command(name, rest)
		}
	}
}

func (c *preprocessor) nextBranch(name piece, rest []piece) {
	if len(c.branches) == 0 {
		c.fail(name.offset, "", "#%s has no #if", name.text)
		return
	}
	switch b := &c.branches[len(c.branches)-1]; {
	case name.text == "endif":
		c.branches = c.branches[:len(c.branches)-1]
	case b.inElse:
		c.fail(name.offset, "", "#%s comes after #else", name.text)
	default:
		b.inElse = name.text == "else"
		b.on = !b.spent && (b.inElse || c.test(name, rest))
		b.spent = b.spent || b.on
	}
}

var directives = []string{"define", "undef", "if", "ifdef", "ifndef", "elif", "else", "endif"}

func (c *preprocessor) command(name piece, rest []piece) {
	switch name.text {
	case "define":
		c.define(name, rest)
	case "undef":
		delete(c.definitions, c.macroName(name, rest))
	case "include":
		c.fail(name.offset, "paste the file in", "#include is not supported")
	case "error":
		c.fail(name.offset, "", "the file stops here with #error")
	case "pragma", "warning", "line":
	default:
		c.fail(name.offset, text.Suggest(name.text, directives), "%s is not a directive", name)
	}
}

// macroName returns the name that must follow a directive.
func (c *preprocessor) macroName(directive piece, rest []piece) string {
	if len(rest) == 0 || rest[0].kind != word {
		c.fail(directive.offset, "", "expected a name after %s", directive)
		return ""
	}
	return rest[0].text
}

func hasParameters(afterName []piece) bool {
	return len(afterName) > 0 && afterName[0].text == "(" && afterName[0].glued
}

// variadic is the name of the parameter "...".
const variadic = "__VA_ARGS__"

// define = NAME ["(" [parameter { "," parameter }] ")"] { token } .
func (c *preprocessor) define(directive piece, rest []piece) {
	name := c.macroName(directive, rest)
	if c.err != nil {
		return
	}
	d := &definition{body: rest[1:]}
	if hasParameters(d.body) {
		d.params, d.body = c.parameterList(d.body)
	}
	if n := len(d.body); n > 0 && (d.body[0].text == "##" || d.body[n-1].text == "##") {
		c.fail(rest[0].offset, "", "## needs a token on each side")
	}
	if value, set := c.values[name]; set {
		d.body = value
	}
	c.definitions[name] = d
}

func (c *preprocessor) parameterList(rest []piece) (params []string, body []piece) {
	if len(rest) > 1 && rest[1].text == ")" {
		return []string{}, rest[2:]
	}
	for i := 1; i+1 < len(rest); i += 2 {
		name, after := rest[i], rest[i+1].text
		switch {
		case name.text == "..." && after == ")":
			return append(params, variadic), rest[i+2:]
		case name.kind != word || after != "," && after != ")":
			c.fail(name.offset, "", `expected the name of a parameter, and then "," or ")"`)
			return nil, nil
		case after == ")":
			return append(params, name.text), rest[i+2:]
		}
		params = append(params, name.text)
	}
	c.fail(rest[0].offset, "", "these parameters do not end")
	return nil, nil
}
