package planted

import (
	"fmt"
	"maps"
	"math/big"
)

// This file makes up expressions in the notation for engineers.
// Each is a text and its meaning in exact arithmetic, so nothing has to be read back.

// world has the value of each name, where a condition is 0 or 1.
type world struct {
	values    map[string]*big.Rat
	undefined *bool
}

// with returns a world in which a name has a value that is worked out already.
func (w world) with(name string, x *big.Rat) world {
	w.values = maps.Clone(w.values)
	w.values[name] = x
	return w
}

// phrase is a number or a condition.
type phrase struct {
	text    string
	meaning func(world) *big.Rat
}

func (p phrase) holds(w world) bool { return p.meaning(w).Sign() != 0 }

func ratio(top, bottom int) *big.Rat { return big.NewRat(int64(top), int64(bottom)) }
func added(a, b *big.Rat) *big.Rat   { return new(big.Rat).Add(a, b) }
func minus(a, b *big.Rat) *big.Rat   { return new(big.Rat).Sub(a, b) }
func scaled(a, b *big.Rat) *big.Rat  { return new(big.Rat).Mul(a, b) }
func floored(x *big.Rat) *big.Rat    { return new(big.Rat).SetInt(new(big.Int).Div(x.Num(), x.Denom())) }

func bit(set bool) *big.Rat {
	if set {
		return ratio(1, 1)
	}
	return ratio(0, 1)
}

func (w world) divide(a, b *big.Rat) *big.Rat {
	if b.Sign() == 0 {
		*w.undefined = true
		return b
	}
	return new(big.Rat).Quo(a, b)
}

func constant(x *big.Rat) phrase {
	return phrase{"(" + x.RatString() + ")", func(world) *big.Rat { return x }}
}

func named(name string) phrase { return phrase{name, func(w world) *big.Rat { return w.values[name] }} }

// strict combines phrases that are all evaluated.
func strict(format string, meaning func(w world, x []*big.Rat) *big.Rat, parts ...phrase) phrase {
	var texts []any
	for _, part := range parts {
		texts = append(texts, part.text)
	}
	return phrase{fmt.Sprintf(format, texts...), func(w world) *big.Rat {
		var values []*big.Rat
		for _, part := range parts {
			values = append(values, part.meaning(w))
		}
		return meaning(w, values)
	}}
}

func either(test, then, otherwise phrase) phrase {
	return phrase{fmt.Sprintf("(if %s then %s else %s)", test.text, then.text, otherwise.text), func(w world) *big.Rat {
		if test.holds(w) {
			return then.meaning(w)
		}
		return otherwise.meaning(w)
	}}
}

// ofOne has functions of one number. All are defined everywhere.
var ofOne = []struct {
	format  string
	meaning func(*big.Rat) *big.Rat
}{
	{"floor(%s)", floored},
	{"ceil(%s)", func(x *big.Rat) *big.Rat { return added(floored(x), bit(!x.IsInt())) }},
	{"round(%s)", func(x *big.Rat) *big.Rat {
		return scaled(ratio(x.Sign(), 1), floored(added(new(big.Rat).Abs(x), ratio(1, 2))))
	}},
	{"(floor(8*%s)/8)", func(x *big.Rat) *big.Rat { return scaled(floored(scaled(x, ratio(8, 1))), ratio(1, 8)) }},
	{"sign(%s)", func(x *big.Rat) *big.Rat { return ratio(x.Sign(), 1) }},
	{"mod(%s, -1.5)", func(x *big.Rat) *big.Rat { return added(x, scaled(ratio(3, 2), floored(scaled(x, ratio(-2, 3))))) }},
	{"clamp(%s, -1, 0.5)", func(x *big.Rat) *big.Rat { return along(x, []int{-4, 2}, ratio(-1, 1), ratio(1, 2)) }},
	{"interp(%s, grid, [1, -1, 0.5])", func(x *big.Rat) *big.Rat { return along(x, gridQuarters, ratio(1, 1), ratio(-1, 1), ratio(1, 2)) }},
}

var gridQuarters = []int{-4, 1, 8}

// along interpolates between heights at breakpoints, which are in quarters.
func along(x *big.Rat, quarters []int, heights ...*big.Rat) *big.Rat {
	for i, q := range quarters {
		short := minus(ratio(q, 4), x)
		if short.Sign() < 0 {
			continue
		}
		if i == 0 {
			return heights[0]
		}
		rise, share := minus(heights[i], heights[i-1]), scaled(short, ratio(4, q-quarters[i-1]))
		return minus(heights[i], scaled(rise, share))
	}
	return heights[len(heights)-1]
}

// vocabulary is what a place may use.
type vocabulary struct {
	random
	numbers, flags []phrase
	function       func(a, b phrase) phrase // or nil
}

func (v vocabulary) quarter() *big.Rat { return ratio(v.whole(-6, 6), 4) }

func (v vocabulary) number(depth int) phrase {
	if depth == 0 {
		return pick(v.random, v.numbers...)
	}
	a, b := v.number(v.IntN(depth)), v.number(v.IntN(depth))
	switch kind := v.IntN(11); {
	case kind < 3:
		f := ofOne[v.IntN(len(ofOne))]
		return strict(f.format, func(_ world, x []*big.Rat) *big.Rat { return f.meaning(x[0]) }, a)
	case kind < 5:
		return either(v.condition(depth-1), a, b)
	case kind == 5:
		apart := strict("%s != 0", func(_ world, x []*big.Rat) *big.Rat { return bit(x[0].Sign() != 0) }, b)
		quotient := strict("%s/%s", func(w world, x []*big.Rat) *big.Rat { return w.divide(x[0], x[1]) }, constant(v.quarter()), b)
		return either(apart, quotient, a)
	case kind == 6 && v.function != nil:
		return v.function(a, b)
	case kind == 7:
		return strict("interp2(%s, %s, [0, 1], grid, [[0, 1, 1], [2, 0, -1]])", func(_ world, x []*big.Rat) *big.Rat {
			row := func(a, b, c int) *big.Rat { return along(x[1], gridQuarters, ratio(a, 1), ratio(b, 1), ratio(c, 1)) }
			return along(x[0], []int{0, 4}, row(0, 1, 1), row(2, 0, -1))
		}, a, b)
	}
	sum := func(_ world, x []*big.Rat) *big.Rat { return added(x[0], scaled(x[1], x[2])) }
	return strict("(%s + %s*%s)", sum, a, constant(v.quarter()), b)
}

func (v vocabulary) condition(depth int) phrase {
	if len(v.flags) > 0 && v.chance(0.3) {
		return pick(v.random, v.flags...)
	}
	relation := pick(v.random, "<", "<=", ">", ">=", "==")
	return strict("%s "+relation+" %s", func(_ world, x []*big.Rat) *big.Rat {
		order := x[0].Cmp(x[1])
		return bit(order < 0 && relation[0] == '<' || order > 0 && relation[0] == '>' || order == 0 && len(relation) == 2)
	}, v.number(depth), constant(v.quarter()))
}
