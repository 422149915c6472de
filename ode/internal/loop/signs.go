package loop

import "sdsynth/model"

// signs is a set of the signs that a difference may have.
type signs uint8

const (
	negative signs = 1 << iota
	zero
	positive
	anySign = negative | zero | positive
)

func signsAccepted(relation model.Op) (s signs) {
	for i, sign := range []signs{negative, zero, positive} {
		if relation.Accepts(i - 1) {
			s |= sign
		}
	}
	return s
}

func (s signs) mirrored() signs { return s&zero | s&negative<<2 | s&positive>>2 }

// signsIn starts from all signs, so that an end that is not a number rules out none.
func signsIn(x span) signs {
	s := anySign
	if x.Lo >= 0 {
		s &^= negative
	}
	if x.Lo > 0 || x.Hi < 0 {
		s &^= zero
	}
	if x.Hi <= 0 {
		s &^= positive
	}
	return s
}

// plainSigns compares two values by what they are, and by their intervals.
func plainSigns(x, y *value) signs {
	switch {
	case x.id == y.id:
		return zero
	case x.exact != nil && y.exact != nil:
		return negative << (1 + x.exact.Cmp(*y.exact))
	}
	return signsIn(x.span.Sub(y.span))
}
