package drh

import (
	"maps"
	"slices"
	"strings"

	"sdsynth/internal/text"
)

// Parse reads a .drh file. The name appears in errors, which have type *model.Error.
// Settings replace the values of constants and of macros without parameters.
//
// dReach has two readings. In the plain one, a macro is an expression and comments
// nest. With -d, the C preprocessor runs first. The plain one wins where both work.
func Parse(name string, data []byte, settings map[string]string) (*Automaton, error) {
	source := &text.Source{Name: name, Text: text.Decode(data)}
	plain := newParser(scanner{Source: source}, settings)
	plain.file()
	if plain.refused || !strings.ContainsAny(source.Text, `#\`) && !strings.Contains(source.Text, "/*") {
		return plain.result()
	}
	c := preprocess(source, settings)
	textual := c.parse()
	switch {
	case plain.err == nil && textual.err == nil:
		plain.warnOfDifferences(textual, c)
		return plain.result()
	case plain.err == nil:
		plain.warnOfTears(c.tears, readAsExpression)
		return plain.result()
	case textual.err == nil:
		textual.warnOfTears(c.tears, readAsText)
		return textual.result()
	case textual.getsFurther(plain):
		return textual.result()
	}
	return plain.result()
}

// getsFurther tells for which of two readings that fail the file was written.
func (p *parser) getsFurther(plain *parser) bool {
	// A nested comment that does not end reaches the end of the text without reading any of it.
	if strings.HasPrefix(plain.Text[plain.token.offset:], "/*") {
		return p.hasTime
	}
	return p.at > plain.at
}

func (p *parser) result() (*Automaton, error) {
	if p.err != nil {
		return nil, p.err
	}
	if len(p.unused) > 0 {
		name := slices.Min(slices.Collect(maps.Keys(p.unused)))
		flag := &text.Source{Name: "--set", Text: name}
		return nil, flag.Errorf(0, text.Suggest(name, p.names()), "the problem has no constant %q", name)
	}
	return p.Automaton, nil
}

// parse reads the preprocessor's output.
func (c *preprocessor) parse() *parser {
	last := piece{token: endOf(c.Source), site: len(c.Text)}
	p := newParser(scanner{Source: c.Source, queue: append(c.output, last)}, c.settings)
	if c.err != nil {
		p.err, p.at = c.err, c.at
		return p
	}
	p.file()
	for name, d := range c.definitions {
		p.macros[name] = &macro{params: d.params} // to suggest for a misspelt setting
	}
	for name := range c.values {
		delete(p.unused, name)
	}
	return p
}
