package num

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
)

// MaxDigits bounds both the digits and the decimal exponent of a numeral.
const MaxDigits = 100_000

var numeral = regexp.MustCompile(`^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE]([-+]?\d+))?$`)

// Parse reads a decimal numeral or a quotient p/q of two.
func Parse(text string) (Num, error) {
	if x, plain := parsePlain(text); plain {
		return x, nil
	}
	top, bottom, isQuotient := strings.Cut(text, "/")
	x, err := parseDecimal(top, text)
	if err != nil || !isQuotient {
		return x, err
	}
	y, err := parseDecimal(bottom, text)
	if err != nil {
		return Num{}, err
	}
	if y.Sign() == 0 {
		return Num{}, errors.New("the denominator is zero")
	}
	return x.Quo(y), nil
}

// parsePlain reads digits with at most one point, if an int64 holds them. A network's weights are tens of thousands of those.
func parsePlain(text string) (x Num, ok bool) {
	const limit = math.MaxInt64 / 10
	n, d, point := int64(0), int64(1), false
	for _, c := range text {
		switch {
		case c == '.' && !point:
			point = true
			continue
		case c < '0' || c > '9' || n >= limit || d >= limit:
			return x, false
		case point:
			d *= 10
		}
		n, ok = 10*n+int64(c-'0'), true
	}
	return Frac(n, d), ok
}

// parseDecimal reads one part of a text; errors quote the whole.
func parseDecimal(text, whole string) (Num, error) {
	text = strings.TrimSpace(text)
	if len(text) > MaxDigits {
		return Num{}, fmt.Errorf("a numeral may have at most %d digits", MaxDigits)
	}
	match := numeral.FindStringSubmatch(text)
	if match == nil {
		return Num{}, fmt.Errorf("%.40q is not a number", whole)
	}
	if exp, err := strconv.Atoi(match[1]); match[1] != "" && (err != nil || exp > MaxDigits || exp < -MaxDigits) {
		return Num{}, fmt.Errorf("a numeral's exponent must be between -%d and %d", MaxDigits, MaxDigits)
	}
	r, _ := new(big.Rat).SetString(text)
	return Rat(r), nil
}

// String returns x exactly: as a decimal if it has one, and otherwise as p/q.
func (x Num) String() string {
	switch {
	case x.IsInf() && x.f > 0:
		return "inf"
	case x.IsInf():
		return "-inf"
	case x.d == 1:
		return strconv.FormatInt(x.n, 10)
	}
	r := x.Rat()
	if places, finite := r.FloatPrec(); finite {
		return compact(r.FloatString(places))
	}
	return r.String()
}

// compact writes a decimal with an exponent if it has a long run of zeros at one end.
func compact(decimal string) string {
	const zeros = "00000000000000000000"
	digits := strings.TrimPrefix(decimal, "-")
	sign := strings.TrimSuffix(decimal, digits)
	significant := strings.Trim(digits, "0.")
	exp := len(digits) - 1
	switch {
	case strings.HasPrefix(digits, "0."+zeros):
		exp = len(significant) + 1 - len(digits)
	case !strings.HasSuffix(digits, zeros):
		return decimal
	}
	return fmt.Sprintf("%s%se%d", sign, strings.TrimSuffix(significant[:1]+"."+significant[1:], "."), exp)
}

// Shorten returns the closest decimal of that many significant digits on the given side of x.
func (x Num) Shorten(digits int, dir Dir) Num {
	if x.IsInf() || x.Sign() == 0 {
		return x
	}
	return x.toPlace(x.decade()+1-digits, dir)
}

// Brief returns the shortest decimal in [lo, hi], which are finite and in
// order, preferring one near the middle. For lo == hi that is lo itself.
func Brief(lo, hi Num) Num {
	if lo.Sign() <= 0 && hi.Sign() >= 0 {
		return Num{}
	}
	if lo.Equal(hi) {
		return lo
	}
	mid := Mid(lo, hi)
	// At most one multiple of the first unit tried fits, so no shorter decimal is missed.
	for place := hi.Sub(lo).decade() + 2; ; place-- {
		near := mid.Add(Int(10).Pow(int64(place)).Mul(Frac(1, 2))).toPlace(place, Down)
		if !near.Less(lo) && !hi.Less(near) {
			return near
		}
	}
}

// toPlace rounds x to a multiple of 10^place.
func (x Num) toPlace(place int, dir Dir) Num { return x.Multiple(Int(10).Pow(int64(place)), dir) }

// Multiple rounds a finite x to a whole multiple of a positive unit.
func (x Num) Multiple(unit Num, dir Dir) Num {
	if dir == Up {
		return x.Neg().Multiple(unit, Down).Neg()
	}
	r := x.Quo(unit).Rat()
	return Rat(new(big.Rat).SetInt(new(big.Int).Div(r.Num(), r.Denom()))).Mul(unit)
}

// decade returns floor(log10 |x|), give or take one at a power of ten.
func (x Num) decade() int {
	const nudge = 1e-12 // lifts a power of ten whose logarithm comes out just short
	var mantissa big.Float
	exp := x.Binary(Double, Down).MantExp(&mantissa)
	m, _ := mantissa.Float64()
	return int(math.Floor(math.Log10(math.Abs(m)) + float64(exp)*math.Log10(2) + nudge))
}

// AppendKey appends bytes that are the same for equal rationals, and that begin no other number's.
func (x Num) AppendKey(key []byte) []byte {
	if x.Sign() == 0 {
		x = Num{} // zero has two forms
	}
	key = binary.AppendUvarint(key, math.Float64bits(x.f))
	key = binary.AppendVarint(key, x.n)
	key = binary.AppendVarint(key, x.d)
	if x.big == nil {
		return append(key, 0)
	}
	key = append(key, byte(2+x.big.Sign()))
	for _, part := range []*big.Int{x.big.Num(), x.big.Denom()} {
		key = binary.AppendUvarint(key, uint64(len(part.Bits())))
		for _, word := range part.Bits() {
			key = binary.AppendUvarint(key, uint64(word))
		}
	}
	return key
}
