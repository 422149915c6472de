package firmware

import (
	"modernc.org/cc/v4"

	"sdsynth/internal/num"
)

type kind int

const (
	voidKind kind = iota
	integerKind
	realKind
	pointerKind
	arrayKind
	structKind
	functionKind
)

// ctype is a type of C. Memory is counted in cells, each of which holds one scalar.
type ctype struct {
	kind   kind
	bits   int // of an integer
	signed bool
	isBool bool
	elem   *ctype // of an array
	length int
	fields []field
	cells  int
	// source is nil for the types that only arithmetic gives.
	source  cc.Type
	target  *ctype // of a pointer, once it has been needed
	decayed int    // the length of the array that a pointer has just been
}

type field struct {
	name   string
	offset int
	typ    *ctype
}

func integerType(bits int, signed bool) *ctype {
	return &ctype{kind: integerKind, bits: bits, signed: signed, cells: 1}
}

var (
	voidType = &ctype{}
	intType  = integerType(32, true)
	longType = integerType(64, true)
	sizeType = integerType(64, false)
	realType = &ctype{kind: realKind, cells: 1}
)

func pointerTo(t *ctype) *ctype { return &ctype{kind: pointerKind, target: t, cells: 1} }

func (t *ctype) isNumber() bool { return t.kind == integerKind || t.kind == realKind }
func (t *ctype) isScalar() bool { return t.isNumber() || t.kind == pointerKind }

func powerOfTwo(n int) num.Num { return num.Int(2).Pow(int64(n)) }

func (t *ctype) span() span {
	switch {
	case t.kind != integerKind:
		return anything
	case t.signed:
		return span{powerOfTwo(t.bits - 1).Neg(), powerOfTwo(t.bits - 1).Sub(one)}
	}
	return span{zero, powerOfTwo(t.bits).Sub(one)}
}

// promoted applies the integer promotions.
func (t *ctype) promoted() *ctype {
	switch {
	case t.kind != integerKind || t.bits == 32 || t.bits == 64:
		return t
	case t.bits < 32:
		return intType
	}
	return integerType(64, t.signed)
}

// common applies the usual arithmetic conversions.
func common(a, b *ctype) *ctype {
	a, b = a.promoted(), b.promoted()
	switch {
	case a.kind == realKind || b.kind == realKind:
		return realType
	case a.bits > b.bits, a.bits == b.bits && !a.signed:
		return a
	}
	return b
}

// typeOf refuses a type that has no place here, at the node that needs it.
func (p *Program) typeOf(at cc.Node, source cc.Type) *ctype {
	source = source.Undecay()
	if t := p.types[source]; t != nil {
		return t
	}
	t := &ctype{cells: 1}
	switch x := source.(type) {
	case *cc.PointerType:
		t.kind = pointerKind
	case *cc.FunctionType:
		t.kind = functionKind
	case *cc.EnumType:
		t = integerType(max(32, 8*int(x.Size())), x.Min() < 0)
	case *cc.ArrayType:
		if x.IsVLA() || x.Len() > maxCells {
			p.refuse(at, "an array must have a constant length, of at most %d", maxCells)
		}
		t.kind, t.elem, t.length = arrayKind, p.typeOf(at, x.Elem()), int(max(x.Len(), 0))
		t.cells = t.length * t.elem.cells
	case *cc.StructType:
		t = p.structOf(at, x)
	case *cc.UnionType:
		p.refuse(at, "unions are not supported")
	default:
		t = p.basicType(at, source)
	}
	if t.cells > maxCells {
		p.refuse(at, "this type has more than %d numbers in it", maxCells)
	}
	t.source, p.types[source] = source, t
	return t
}

func (p *Program) basicType(at cc.Node, source cc.Type) *ctype {
	switch k := source.Kind(); {
	case source.VectorSize() > 0:
	case k == cc.Void:
		return &ctype{}
	case k == cc.Bool:
		return &ctype{kind: integerKind, bits: 1, isBool: true, cells: 1}
	case k == cc.Float || k == cc.Double || k == cc.LongDouble:
		return &ctype{kind: realKind, cells: 1}
	case cc.IsIntegerType(source) && source.Size() <= 8:
		return integerType(8*int(source.Size()), cc.IsSignedInteger(source))
	}
	p.refuse(at, "the type %v is not supported", source)
	return nil
}

func (p *Program) structOf(at cc.Node, source *cc.StructType) *ctype {
	t := &ctype{kind: structKind}
	for i := range source.NumFields() {
		f := source.FieldByIndex(i)
		if f.IsBitfield() && f.Name() == "" {
			continue
		}
		typ := p.typeOf(at, f.Type())
		if f.IsBitfield() && !typ.isBool {
			if f.ValueBits() > 32 {
				p.refuse(at, "a bit-field may have at most 32 bits")
			}
			typ = integerType(int(f.ValueBits()), typ.signed)
		}
		t.fields, t.cells = append(t.fields, field{f.Name(), t.cells, typ}), t.cells+typ.cells
	}
	return t
}

// targetOf is worked out late, as a struct may point to itself.
func (p *Program) targetOf(at cc.Node, pointer *ctype) *ctype {
	if pointer.target == nil {
		pointer.target = p.typeOf(at, pointer.source.(*cc.PointerType).Elem())
	}
	return pointer.target
}

// member finds a field, also within a struct that has no name. It returns the way there, as places among the fields.
func (t *ctype) member(name string) (found field, way []int) {
	for i, f := range t.fields {
		if f.name == name {
			return f, []int{i}
		}
		if inner, way := f.typ.member(name); f.name == "" && way != nil {
			return field{name, f.offset + inner.offset, inner.typ}, append([]int{i}, way...)
		}
	}
	return field{}, nil
}

// parts counts the elements or the fields.
func (t *ctype) parts() int { return t.length + len(t.fields) }

func (t *ctype) part(i int) field {
	if t.kind == arrayKind {
		return field{offset: i * t.elem.cells, typ: t.elem}
	}
	return t.fields[i]
}

// sameSize tells float from double.
func sameSize(a, b *ctype) bool {
	return a.kind != realKind || a.source == nil || b.source == nil || a.source.Size() == b.source.Size()
}

// scalars visits the scalar parts of a type.
func (t *ctype) scalars(offset int, visit func(field)) {
	if t.isScalar() {
		visit(field{offset: offset, typ: t})
	}
	for i := range t.parts() {
		t.part(i).typ.scalars(offset+t.part(i).offset, visit)
	}
}

// contains reports that t, or some part of it, is laid out as another type is.
func (t *ctype) contains(other *ctype) bool {
	if t.isLike(other) {
		return true
	}
	for i := range t.parts() {
		if t.part(i).typ.contains(other) {
			return true
		}
		if t.kind == arrayKind {
			break // its elements are all alike
		}
	}
	return false
}

func (t *ctype) isLike(other *ctype) bool {
	return t.kind == other.kind && t.bits == other.bits && t.cells == other.cells && sameSize(t, other)
}
