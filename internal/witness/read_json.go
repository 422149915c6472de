package witness

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"sdsynth/internal/sheet"
	"sdsynth/internal/text"
	"sdsynth/model"
	"sdsynth/ode/interval"
)

// jsonReader streams tokens, which keeps numerals exact and positions known.
type jsonReader struct {
	*Claim
	decoder *json.Decoder
}

func (c *Claim) readJSON() {
	// Curly quotes are delimiters only where there are no straight ones.
	if !strings.Contains(c.source.Text, `"`) {
		c.source.Text = strings.NewReplacer("“", `"`, "”", `"`, "„", `"`).Replace(c.source.Text)
	}
	r := jsonReader{c, json.NewDecoder(strings.NewReader(c.source.Text))}
	r.decoder.UseNumber()
	r.witness(true)
	if at := r.offset(); at < len(c.source.Text) {
		r.fail(at, "", "text follows the witness")
	}
}

// offset returns where the next token starts.
func (r jsonReader) offset() int {
	return len(r.source.Text) - len(strings.TrimLeft(r.source.Text[r.decoder.InputOffset():], " \t\r\n,:"))
}

func (r jsonReader) sees(opening string) bool {
	return strings.HasPrefix(r.source.Text[r.offset():], opening)
}

func (r jsonReader) token() json.Token {
	at := r.offset()
	token, err := r.decoder.Token()
	r.check(at, err)
	return token
}

func (r jsonReader) check(at int, err error) {
	if malformed := new(json.SyntaxError); errors.As(err, &malformed) {
		r.fail(at, "", "malformed JSON: %v", err)
	} else if err != nil {
		r.fail(at, "", "the JSON ends too early")
	}
}

func (r jsonReader) skip() {
	var ignored json.RawMessage
	r.check(r.offset(), r.decoder.Decode(&ignored))
}

// list reads the items between a pair of brackets. A null counts as empty.
func (r jsonReader) list(opening json.Delim, item func()) {
	at, token := r.offset(), r.token()
	if token == nil {
		return
	}
	if token != opening {
		r.fail(at, "", "expected %q", opening)
	}
	for r.err == nil && r.decoder.More() {
		item()
	}
	r.token()
}

func (r jsonReader) object(member func(key field)) {
	seen := map[string]bool{}
	r.list('{', func() {
		key := r.scalar()
		if seen[key.text] {
			r.fail(key.offset, "", "%.40q is given twice", key.text)
		}
		seen[key.text] = true
		member(key)
	})
}

func (r jsonReader) scalar() field {
	at, token := r.offset(), r.token()
	if _, nested := token.(json.Delim); nested || token == nil {
		r.fail(at, "", "expected a number, a string, true or false")
	}
	return field{strings.TrimSpace(sheet.Plain.Replace(norm.NFC.String(fmt.Sprint(token)))), at}
}

// requirement reads one of verify's answers, and takes its witness if it is for the problem's own requirement.
func (r jsonReader) requirement() {
	wanted := false
	r.object(func(key field) {
		switch {
		case key.text == "name":
			wanted = r.scalar().text == r.problem.Violates.Name
		case key.text == "witness" && wanted && len(r.given) == 0:
			r.witness(false)
		default:
			r.skip()
		}
	})
}

// witness reads a witness or, at the top, an answer that holds one.
func (r jsonReader) witness(top bool) {
	start, found, verdict := r.offset(), false, ""
	var wrapped, bare bool
	r.object(func(key field) {
		wrapped = wrapped || key.text == "witness"
		bare = bare || key.text == "init" || key.text == "steps" || key.text == "roots"
		switch {
		case wrapped && bare:
			r.fail(key.offset, "", `"init" and "steps" belong inside "witness", if there is one`)
		case key.text == "witness" && top:
			r.witness(false)
			found = true
		case key.text == "requirements" && top && r.problem.Violates != nil:
			r.list('[', r.requirement)
			found, verdict = len(r.given) > 0, "not violated"
		case key.text == "verdict":
			verdict = r.scalar().text
		case key.text == "init":
			r.object(func(name field) {
				x := r.symbol(name, "state, variable or sensor", model.OpMode, model.OpState, model.OpVar, model.OpSensor, model.OpReading)
				r.setStart(x, r.scalar())
			})
			r.completeStart(key.offset)
			found = true
		case key.text == "roots":
			r.roots(true)
		case key.text == "steps":
			r.list('[', r.step)
		default:
			r.other(key, "witness", "init", "steps")
		}
	})
	if !found && verdict != "" {
		r.fail(start, "", "this answer is %.40q and holds no witness", verdict)
	} else if !found {
		r.fail(start, "", `the witness has no "init"`)
	}
}

// other skips a field that other tools may have added, unless it looks like a slip.
func (r jsonReader) other(key field, known ...string) {
	ours := key.text == "stats" || key.text == "is_witness" || key.text == "step" && !r.sees("[")
	if hint := text.Suggest(key.text, known); hint != "" && !ours {
		r.fail(key.offset, hint, "unknown field %q", key.text)
	}
	r.skip()
}

func (r jsonReader) symbol(name field, kind string, ops ...model.Op) *model.Expr {
	if x := r.symbols[name.text]; x != nil && slices.Contains(ops, x.Op) {
		return x
	}
	if name.text != "mode" || ops[0] != model.OpMode {
		r.fail(name.offset, text.Suggest(name.text, names(r.problem)), "the problem has no %s %.40q", kind, name.text)
	}
	return nil
}

func (r jsonReader) step() {
	start, s := r.offset(), r.newStep()
	values := func(kind string, ops ...model.Op) {
		r.object(func(name field) {
			if x := r.symbol(name, kind, ops...); x != nil && x.Op != model.OpInput && r.sees("[") {
				s.says = append(s.says, statement{about: x, value: r.enclosure()})
			} else {
				s.set(x, r.scalar())
			}
		})
	}
	r.object(func(key field) {
		switch key.text {
		case "input":
			values("input", model.OpInput)
		case "period":
			period := r.number(r.scalar())
			s.choice.Period = &period
		case "roots":
			r.roots(false)
		case "sensor":
			values("sensor", model.OpSensor, model.OpReading, model.OpVar)
		case "mode":
			s.set(nil, r.scalar())
		case "vars":
			values("variable", model.OpVar, model.OpReading) // a reading is kept as one if an objective uses it
		case "state":
			values("state", model.OpState)
		default:
			if x := r.symbols[key.text]; x != nil {
				group := map[model.Op]string{model.OpInput: "input", model.OpVar: "vars", model.OpState: "state"}[x.Op]
				r.fail(key.offset, "", "%q belongs inside %q", key.text, cmp.Or(group, "sensor"))
			}
			r.other(key, "input", "period", "sensor", "mode", "vars", "state")
		}
	})
	s.finish(start)
}

func (r jsonReader) enclosure() interval.Float {
	at := r.offset()
	var ends []float64
	r.list('[', func() { ends = append(ends, r.approximate(r.scalar())) })
	if len(ends) != 2 || ends[0] > ends[1] {
		r.fail(at, "", "expected [low, high]")
		return interval.Float{}
	}
	return interval.Float{Lo: ends[0], Hi: ends[1]}
}
