package export

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// namer gives out names that every tool accepts: ASCII, distinct, and not reserved.
type namer map[string]bool

// unrolledName matches what dReach and dReal call the copies of variables, and the flows.
var unrolledName = regexp.MustCompile(`_\d+_[0t]$|^(mode|time|flow)_\d+$`)

func newNamer() namer {
	n := namer{}
	for word := range strings.FieldsSeq(`time mode timeprecision invt flow jump init goal define d dt and or not true false ite let
		sqrt abs log exp sin cos tan asin acos atan atan2 sinh cosh tanh min max pow arcsin arccos arctan arctan2 matan safesqrt
		integral forall exists forall_t assert distinct div mod xor implies component analyze label ind Real Int Bool
		inf infinity linux unix macr asinh acosh atanh push pop exit as iff select store concat extract
		sign_extend zero_extend rotate_left rotate_right bvslt bvsgt bvsle bvsge bvult bvugt bvule bvuge
		bvand bvor bvxor bvnot bvadd bvsub bvmul bvneg bvlshr bvashr bvshl bvsrem bvurem bvsdiv bvudiv`) {
		n[word] = true
	}
	return n
}

func (n namer) name(wish string) string {
	var base strings.Builder
	for i, r := range wish {
		switch {
		case r > unicode.MaxASCII:
			fmt.Fprintf(&base, "u%04x", r)
		case r == '[' || r == '.' || r == '$':
			base.WriteByte('_')
		case r == ']':
		case r == '_' && i == 0:
			base.WriteString("v_")
		default:
			base.WriteRune(r)
		}
	}
	name := base.String()
	for n[name] || unrolledName.MatchString(name) {
		name += "x"
	}
	n[name] = true
	return name
}
