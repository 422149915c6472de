package witness

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"sdsynth/internal/num"
	"sdsynth/internal/replay"
	"sdsynth/internal/sheet"
	"sdsynth/internal/text"
	"sdsynth/model"
	"sdsynth/ode/interval"
)

// Claim is a witness as someone wrote it: a script, and whatever else they say about its run.
type Claim struct {
	// Assumed has a sentence for each part of the script that nobody wrote.
	Assumed []string
	// Progress, if set, is told of each step that Certify has taken.
	Progress func(step, steps int)

	problem *model.Problem
	source  *text.Source
	symbols map[string]*model.Expr
	err     *text.Error

	bits   int64 // of the numbers so far
	script replay.Script
	roots  []claimedRoot
	given  map[string]bool // the names that the start has a value for
	said   [][]statement   // by step
}

// statement is a claim about a value that follows from the script. One about an input says that it changes while it is held.
type statement struct {
	about *model.Expr
	holds bool           // of a sensor; a mode statement says that the mode is the one in about
	value interval.Float // of a number
}

// A numeral such as 1e99999 takes far more memory than its text. Those in the range of floats are not counted.
const (
	freeBits = 1 << 12
	maxBits  = 1 << 27
)

func newClaim(p *model.Problem, source *text.Source) *Claim {
	c := &Claim{problem: p, source: source, symbols: map[string]*model.Expr{}, given: map[string]bool{}}
	for op, count := range map[model.Op]int{
		model.OpState: len(p.States), model.OpInput: len(p.Inputs), model.OpVar: len(p.Vars),
		model.OpSensor: len(p.Sensors), model.OpReading: len(p.Readings),
	} {
		for i := range count {
			c.symbols[p.Symbol(op, i).Name] = p.Symbol(op, i)
		}
	}
	c.script.States, c.script.Vars = make([]num.Num, len(p.States)), make([]num.Num, len(p.Vars))
	c.script.Literal = true
	c.script.Sensors = make([]bool, len(p.Sensors))
	return c
}

// Read parses a witness for p, in JSON or CSV. The name appears in errors.
func Read(p *model.Problem, name string, data []byte) (*Claim, error) {
	c := newClaim(p, &text.Source{Name: name, Text: sheet.Decode(data)})
	switch body := strings.TrimSpace(c.source.Text); {
	case body == "":
		c.fail(0, "", "the witness is empty")
	case body[0] == '{' || body[0] == '[':
		c.readJSON()
	default:
		c.readCSV()
	}
	if c.err == nil {
		c.finishRoots()
	}
	if c.err != nil {
		return nil, c.err
	}
	return c, nil
}

func (c *Claim) fail(offset int, hint, format string, args ...any) {
	if c.err == nil {
		c.err = c.source.Errorf(min(offset, len(c.source.Text)), hint, format, args...)
	}
}

// field is a value as written, and where.
type field struct {
	text   string
	offset int
}

// match finds a word in a list: as written or, if that is unambiguous, in another letter case.
func match(word string, list []string) int {
	if i := slices.Index(list, word); i >= 0 {
		return i
	}
	alike := func(other string) bool { return strings.EqualFold(word, other) }
	if i := slices.IndexFunc(list, alike); i >= 0 && !slices.ContainsFunc(list[i+1:], alike) {
		return i
	}
	return -1
}

func (c *Claim) number(f field) num.Num {
	if c.err != nil {
		return num.Num{}
	}
	x, err := num.Parse(f.text)
	if err != nil {
		c.fail(f.offset, "", "%v", err)
	}
	c.bits += int64(max(0, x.Bits()-8*len(f.text)-freeBits))
	if c.bits > maxBits {
		c.fail(f.offset, "", "written out, the numbers take more than %d MiB beyond their text", maxBits>>23)
	}
	return x
}

func (c *Claim) truth(f field) bool {
	// A spreadsheet writes these in its own language.
	i := match(f.text, []string{
		"false", "true", "0", "1", "no", "yes",
		"falsch", "wahr", "faux", "vrai", "falso", "verdadero", "onwaar", "waar", "ложь", "истина",
	})
	if i < 0 {
		c.fail(f.offset, "", "expected true or false, found %.40q", f.text)
	}
	return i%2 == 1
}

// numeral writes the value of a Boolean variable as 0 or 1.
func (c *Claim) numeral(name *model.Expr, f field) field {
	switch {
	case !c.problem.IsBoolean(name.Name):
		return f
	case c.truth(f):
		return field{"1", f.offset}
	}
	return field{"0", f.offset}
}

func (c *Claim) mode(f field) int {
	var modes []string
	for _, m := range c.problem.Modes {
		modes = append(modes, m.Name)
	}
	i := match(f.text, modes)
	if i < 0 {
		hint := text.Suggest(f.text, modes)
		if f.text == "stopped" && c.problem.Firmware != nil {
			hint = "a run ends in it after undefined behaviour, so add --require defined"
		}
		c.fail(f.offset, hint, "the problem has no mode %.40q", f.text)
	}
	return max(i, 0)
}

// setStart takes one value of the start state. A nil name stands for the mode.
func (c *Claim) setStart(name *model.Expr, f field) {
	if name == nil {
		c.script.Mode, c.given["mode"] = c.mode(f), true
		return
	}
	c.given[name.Name] = true
	switch name.Op {
	case model.OpState:
		c.script.States[name.Index] = c.number(f)
	case model.OpVar:
		c.script.Vars[name.Index] = c.number(c.numeral(name, f))
	case model.OpSensor:
		c.script.Sensors[name.Index] = c.truth(f)
	}
}

// maxOpen is the most sensors whose start values are tried both ways.
const maxOpen = 8

// completeStart takes the numbers that the witness leaves out from init, where that fixes them.
func (c *Claim) completeStart(offset int) {
	for _, part := range c.problem.Init.Operands(model.OpAnd) {
		if part.Op == model.OpEq && len(part.Args[0].Args) == 0 && part.Args[1].Op == model.OpNumber && !c.given[part.Args[0].Name] {
			c.setStart(part.Args[0], field{text: part.Args[1].Value.String()})
		}
	}
	for _, name := range slices.Concat(c.problem.States, c.problem.Vars) {
		if !c.given[name] && !c.problem.IsSensed(name) {
			c.fail(offset, "", "the start has no value for %q", name)
		}
	}
	if open := c.openSensors(c.problem); len(open) > maxOpen {
		c.fail(offset, "", "the start has no value for the sensor %q", c.problem.Sensors[open[0]].Name)
	}
}

// stepReader collects one step.
type stepReader struct {
	*Claim
	choice replay.Choice
	has    []bool // by input
	says   []statement
}

func (c *Claim) newStep() *stepReader {
	n := len(c.problem.Inputs)
	return &stepReader{Claim: c, choice: replay.Choice{Inputs: make([]num.Num, n)}, has: make([]bool, n)}
}

// set takes one value of the step. A nil name stands for the mode.
func (s *stepReader) set(name *model.Expr, f field) {
	switch {
	case name == nil:
		s.says = append(s.says, statement{about: s.problem.Symbol(model.OpMode, s.mode(f))})
	case name.Op == model.OpInput:
		s.choice.Inputs[name.Index], s.has[name.Index] = s.number(f), true
	case name.Op == model.OpSensor:
		s.says = append(s.says, statement{about: name, holds: s.truth(f)})
	default:
		// Such a number is for display, so it need only be right to its last digit.
		f = s.numeral(name, f)
		x, unit := s.approximate(f), lastPlace(f.text)
		slack := max(unit, 1e-6*math.Abs(x), 1e-12)
		if math.IsInf(x, 0) {
			slack = 0
		}
		s.says = append(s.says, statement{about: name, value: interval.Float{Lo: x - slack, Hi: x + slack}})
	}
}

func (c *Claim) approximate(f field) float64 { return c.number(f).Near() }

// lastPlace returns half a unit of a decimal's last place, or 0 if it has no fraction.
func lastPlace(numeral string) float64 {
	mantissa, exponent, _ := strings.Cut(strings.ToLower(numeral), "e")
	_, fraction, found := strings.Cut(mantissa, ".")
	if !found {
		return 0
	}
	power, _ := strconv.Atoi(exponent) // 0 if there is none
	return 0.5 * math.Pow10(power-len(fraction))
}

// repeatHeld gives a held input its value in a step that does not choose it, and notes if the witness says another.
func (s *stepReader) repeatHeld() {
	rules, _ := s.problem.InputRules()
	for _, rule := range rules {
		i, done := rule.Input, len(s.script.Steps)
		if done%rule.Every == 0 {
			continue
		}
		held := s.script.Steps[done-1].Inputs[i]
		if s.has[i] && !s.choice.Inputs[i].Equal(held) {
			s.says = append(s.says, statement{about: s.problem.Symbol(model.OpInput, i)})
		}
		s.choice.Inputs[i], s.has[i] = held, true
	}
}

func (s *stepReader) finish(offset int) {
	s.repeatHeld()
	if i := slices.Index(s.has, false); i >= 0 {
		s.fail(offset, "", "step %d has no value for the input %q", len(s.script.Steps)+1, s.problem.Inputs[i].Name)
	}
	if period := s.problem.Period; s.choice.Period == nil && period.Lo != period.Hi {
		s.fail(offset, "the problem lets each step choose one in "+period.String(), "step %d has no period", len(s.script.Steps)+1)
	}
	s.script.Steps, s.said = append(s.script.Steps, s.choice), append(s.said, s.says)
}
