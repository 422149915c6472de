package num

import (
	"bytes"
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestPlainNumeralsAgreeWithBigRat(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	list := []string{
		"0", "007", "9007199254740993", "922337203685477579", "9223372036854775799",
		"9223372036854775807", "9223372036854775808", "9223372036854775809", "18446744073709551617",
	}
	for length := range 24 {
		list = append(list, strings.Repeat("0", length)+"1", strings.Repeat("9", length+1))
		for range 20 {
			digits := make([]byte, length+1)
			for i := range digits {
				digits[i] = byte('0' + r.IntN(10))
			}
			list = append(list, string(digits))
		}
	}
	for _, digits := range list {
		for point := -1; point <= len(digits); point++ {
			text := digits
			if point >= 0 {
				text = digits[:point] + "." + digits[point:]
			}
			want, _ := new(big.Rat).SetString(text)
			if got, err := Parse(text); err != nil || got.Rat().Cmp(want) != 0 {
				t.Fatalf("%s reads as %v, %v", text, got, err)
			}
			if _, plain := parsePlain(text); !plain && len(digits) < 18 {
				t.Fatalf("%s is not read as plain", text)
			}
		}
	}
}

func TestOtherTextsAreNotPlain(t *testing.T) {
	for _, text := range []string{"", ".", "..", "1.2.3", "1..", "-1", "+1", "1e3", "1/2", "1:", " 1", "1_0", "٣"} {
		if x, plain := parsePlain(text); plain {
			t.Errorf("%q reads as %v", text, x)
		}
	}
}

// nearFloats returns rationals at, and a hair beside, floats of every size.
func nearFloats() (list []*big.Rat) {
	r := rand.New(rand.NewPCG(1, 2))
	sizes := []float64{5e-324, 1.5e-323, 0x1p-1022, 1e-300, 0.1, 0.5, 1, 3, 0x1p52, 0x1p53, 0x1p54, 0x1p64, 1e300, math.MaxFloat64}
	for range 20 {
		sizes = append(sizes, math.Ldexp(r.Float64(), r.IntN(2000)-1000))
	}
	for _, size := range sizes {
		for _, factor := range []string{"1", "1.0000000000000000000000001", "0.9999999999999999999999999", "1/3", "7/3"} {
			x, _ := new(big.Rat).SetString(factor)
			x.Mul(x, new(big.Rat).SetFloat64(size))
			list = append(list, x, new(big.Rat).Neg(x))
		}
	}
	return list
}

func TestDirectedFloatsAreTheClosestOnTheirSides(t *testing.T) {
	for _, x := range nearFloats() {
		for _, dir := range []Dir{Down, Up} {
			beyond := func(f float64) bool {
				if math.IsInf(f, 0) {
					return f*float64(dir) > 0
				}
				return new(big.Rat).SetFloat64(f).Cmp(x) != -int(dir)
			}
			if f := Rat(x).Float(dir); !beyond(f) || beyond(math.Nextafter(f, math.Inf(-int(dir)))) {
				t.Fatalf("%v rounds to %v in the direction %d", x, f, dir)
			}
		}
	}
}

func TestKeysAreEqualOrElseNoPrefixes(t *testing.T) {
	list := append(nearFloats(), new(big.Rat))
	for _, x := range list {
		key := Rat(x).AppendKey(nil)
		if again := Rat(x).Add(Frac(1, 7)).Sub(Frac(1, 7)).AppendKey([]byte("a")); string(again) != "a"+string(key) {
			t.Fatalf("%v has two keys", x)
		}
		for _, y := range list {
			if bytes.HasPrefix(Rat(y).AppendKey(nil), key) && x.Cmp(y) != 0 {
				t.Fatalf("the key of %v begins that of %v", x, y)
			}
		}
	}
	if bytes.Equal(Frac(1, 10).AppendKey(nil), Float(0.1).AppendKey(nil)) {
		t.Error("a tenth has the key of its nearest float")
	}
}

func TestZeroHasOneKey(t *testing.T) {
	if a, b := (Num{}).AppendKey(nil), Int(0).AppendKey(nil); string(a) != string(b) {
		t.Errorf("%x and %x", a, b)
	}
}
