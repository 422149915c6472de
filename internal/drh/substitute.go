package drh

import "slices"

// unread is what remains to be expanded.
type unread struct {
	pieces []piece // the next is last
	open   []expansion
}

// expansion is a macro whose body lies above so many other pieces.
type expansion struct {
	*definition
	height int
}

func (u *unread) push(pieces []piece) {
	for _, p := range slices.Backward(pieces) {
		u.pieces = append(u.pieces, p)
	}
}

// peek returns the next piece, or else the end.
func (u *unread) peek() piece {
	if len(u.pieces) == 0 {
		return piece{}
	}
	return u.pieces[len(u.pieces)-1]
}

// take removes the next piece. Macros whose bodies it leaves may be expanded again.
func (c *preprocessor) take(u *unread) piece {
	for len(u.open) > 0 && u.open[len(u.open)-1].height >= len(u.pieces) {
		u.open[len(u.open)-1].active = false
		u.open = u.open[:len(u.open)-1]
		c.depth--
	}
	p := u.peek()
	u.pieces = u.pieces[:max(len(u.pieces)-1, 0)]
	if d := c.definitions[p.text]; d != nil && d.active {
		p.painted = true
	}
	return p
}

// expand replaces macros by their bodies, and then those in the result.
func (c *preprocessor) expand(input []piece) (out []piece) {
	var rest unread
	rest.push(input)
	for c.err == nil {
		name := c.take(&rest)
		if name.kind == end {
			break
		}
		d := c.definitions[name.text]
		if d == nil || name.painted || d.params != nil && rest.peek().text != "(" {
			out = append(out, name)
			continue
		}
		c.at = max(c.at, name.site)
		body := c.substitute(name, d, c.arguments(name, d, &rest))
		c.noteTear(name, out, body, rest.peek())
		d.active = true
		c.descend(name)
		rest.open = append(rest.open, expansion{d, len(rest.pieces)})
		rest.push(body)
	}
	return out
}

// arguments takes those of a call, by the names of the parameters.
func (c *preprocessor) arguments(name piece, d *definition, rest *unread) map[string][]piece {
	if d.params == nil {
		return nil
	}
	c.take(rest)
	isVariadic := len(d.params) > 0 && d.params[len(d.params)-1] == variadic
	list := [][]piece{nil}
	for depth := 0; c.err == nil; {
		p := c.take(rest)
		c.spend(1, name.offset)
		depth += nesting(p)
		switch {
		case p.kind == end:
			c.fail(name.offset, "", "the arguments of the macro %s do not end", name.text)
		case depth < 0:
			return c.bind(name, d, list, isVariadic)
		case depth == 0 && p.text == "," && (!isVariadic || len(list) < len(d.params)):
			list = append(list, nil)
		default:
			list[len(list)-1] = append(list[len(list)-1], p)
		}
	}
	return nil
}

func nesting(p piece) int {
	switch p.text {
	case "(":
		return 1
	case ")":
		return -1
	}
	return 0
}

func (c *preprocessor) bind(name piece, d *definition, list [][]piece, isVariadic bool) map[string][]piece {
	switch {
	case len(d.params) == 0 && len(list) == 1 && list[0] == nil:
		return nil
	case isVariadic && len(list) == len(d.params)-1:
		list = append(list, nil)
	case len(list) != len(d.params):
		c.fail(name.offset, "", "the macro %s takes %d arguments", name.text, len(d.params))
		return nil
	}
	args := map[string][]piece{}
	for i, param := range d.params {
		args[param] = list[i]
	}
	return args
}

// substitute returns a macro's body with the arguments put in. They are expanded first, except beside "##".
func (c *preprocessor) substitute(name piece, d *definition, args map[string][]piece) (out []piece) {
	expanded := map[string][]piece{}
	start := 0 // of the operands that "##" is joining, any of which may be empty
	for i := 0; i < len(d.body) && c.err == nil; i++ {
		p, next := d.body[i], piece{}
		c.spend(1, name.offset)
		if p.text == "##" {
			continue
		}
		if i+1 < len(d.body) {
			next = d.body[i+1]
		}
		pasted := i > 0 && d.body[i-1].text == "##"
		if !pasted {
			start = len(out)
		}
		operand, isParam := args[p.text]
		switch {
		case !isParam:
			operand = d.body[i : i+1]
		case !pasted && next.text != "##":
			if _, done := expanded[p.text]; !done {
				c.descend(name)
				expanded[p.text] = c.expand(operand)
				c.depth--
			}
			operand = expanded[p.text]
			c.noteTear(name, out, operand, next)
		}
		for k, q := range operand {
			q.site = name.site
			q.glued = q.glued && k > 0 || p.glued && k == 0
			out = c.joinTo(out, q, pasted && k == 0 && len(out) > start)
		}
	}
	return out
}

func (c *preprocessor) descend(name piece) {
	c.depth++
	if c.depth > maxNesting {
		c.fail(name.offset, "", "nested more than %d deep", maxNesting)
	}
}
