package firmware

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"modernc.org/cc/v4"

	"sdsynth/internal/num"
	"sdsynth/internal/text"
)

// Symbol is what a name of the program means to a problem: a function, a constant, or an object or a part of one.
type Symbol struct {
	// Constant is that of an enumerator or a macro, and otherwise nil.
	Constant *num.Num

	program    *Program
	definition *definition
	typ        *ctype
	offset     int
}

// Lookup returns nil if no file has a name.
func (p *Program) Lookup(name string) (s *Symbol, fault *text.Error) {
	defer catch(&fault)
	var found []*definition
	for _, u := range p.units {
		if d := u.definitions[name]; d != nil {
			found = append(found, d)
		}
	}
	switch {
	case p.externals[name] != nil:
		return p.symbolOf(p.externals[name]), nil
	case len(found) > 1:
		p.refuse(found[1].declarator, "the problem uses %s, but that is defined at %s too", name, p.where(found[0].declarator))
	case len(found) == 1:
		return p.symbolOf(found[0]), nil
	}
	for _, u := range p.units {
		x := p.constantIn(u, name)
		if x == nil {
			continue
		}
		if s != nil && !x.Equal(*s.Constant) {
			message := fmt.Sprintf("the problem uses %s, but that is %v here and %v in an earlier file", name, x, s.Constant)
			return nil, p.shelf.errorAt(u.name, 1, 1, message)
		}
		s = &Symbol{Constant: x}
	}
	return s, nil
}

func (p *Program) symbolOf(d *definition) *Symbol {
	return &Symbol{program: p, definition: d, typ: p.objectOf(d).typ}
}

// constantIn has a macro read once more, in an expression after its file. It returns nil if that gives no number.
func (p *Program) constantIn(u *unit, name string) *num.Num {
	if macro := u.tree.Macros[name]; macro == nil || macro.IsFnLike {
		for _, node := range u.tree.Scope.Nodes[name] {
			if e, isEnumerator := node.(*cc.Enumerator); isEnumerator {
				return &p.enumerator(e, e).Value
			}
		}
		return nil
	}
	tree, fault := p.shelf.parse(u.name, fmt.Sprintf("static void __sdsynth_probe(void) { (%s); }", name))
	if fault != nil {
		return nil
	}
	defer catch(&fault)
	last := tree.TranslationUnit
	for last.TranslationUnit != nil {
		last = last.TranslationUnit
	}
	items := last.ExternalDeclaration.FunctionDefinition.CompoundStatement.BlockItemList
	for items.BlockItemList != nil {
		items = items.BlockItemList
	}
	m := p.constantMachine()
	if x := m.evaluate(items.BlockItem.Statement.ExpressionStatement.ExpressionList); x.typ.isNumber() && x.IsConstant() {
		return &x.Value
	}
	return nil
}

// Names lists the functions and the globals, for suggestions.
func (p *Program) Names() (names []string) {
	for _, u := range p.units {
		names = append(names, slices.Sorted(maps.Keys(u.definitions))...)
	}
	return slices.DeleteFunc(names, func(name string) bool { return strings.Contains(name, "__") })
}

// IsFunction reports whether s is one.
func (s *Symbol) IsFunction() bool { return s.Constant == nil && s.typ.kind == functionKind }

func (s *Symbol) signature() *cc.FunctionType {
	return s.definition.declarator.Type().(*cc.FunctionType)
}

// HasResult reports that a function returns something.
func (s *Symbol) HasResult() bool { return s.signature().Result().Kind() != cc.Void }

// Signature returns the number of a function's parameters, and a variable of its result's type, or nil. It fails unless all are numbers.
func (s *Symbol) Signature() (parameters int, result *Var, ok bool) {
	var fault *text.Error
	defer catch(&fault)
	list := parametersOf(s.signature())
	if s.HasResult() {
		result = &Var{typ: s.program.typeOf(s.definition.declarator, s.signature().Result())}
	}
	isOther := func(p *cc.Parameter) bool { return !s.program.parameterType(s.definition, p).isNumber() }
	return len(list), result, !slices.ContainsFunc(list, isOther) && (result == nil || result.typ.isNumber()) && !s.signature().IsVariadic()
}

// Member returns a struct's field or a function's static, or nil.
func (s *Symbol) Member(name string) (member *Symbol, fault *text.Error) {
	defer catch(&fault)
	if s.IsFunction() {
		if d := s.definition.unit.definitions[s.definition.name+"."+name]; d != nil {
			return s.program.symbolOf(d), nil
		}
	} else if s.Constant == nil {
		if f, way := s.typ.member(name); way != nil {
			return s.part(f), nil
		}
	}
	return nil, nil
}

// Members lists what Member takes.
func (s *Symbol) Members() (names []string) {
	if s.Constant != nil {
		return nil
	}
	for _, f := range s.typ.fields {
		names = append(names, f.name)
	}
	for _, name := range s.program.Names() {
		if static, found := strings.CutPrefix(name, s.definition.name+"."); found && s.IsFunction() {
			names = append(names, static)
		}
	}
	return names
}

func (s *Symbol) part(f field) *Symbol {
	return &Symbol{program: s.program, definition: s.definition, typ: f.typ, offset: s.offset + f.offset}
}

// Length is that of an array, and otherwise 0.
func (s *Symbol) Length() int {
	if s.Constant != nil {
		return 0
	}
	return s.typ.length
}

// Element takes an index below Length.
func (s *Symbol) Element(index int) *Symbol { return s.part(s.typ.part(index)) }

// Numbers returns the cells of a number or of an array of them, with the array's lengths. They are nil for anything else.
func (s *Symbol) Numbers() (cells []*Var, shape []int) {
	t := s.typ
	for ; t.kind == arrayKind; t = t.elem {
		shape = append(shape, t.length)
	}
	if !t.isNumber() || s.typ.cells == 0 {
		return nil, nil
	}
	return s.definition.object.cells[s.offset:][:s.typ.cells], shape
}

// IsBool reports that v has C's type bool.
func (v *Var) IsBool() bool { return v.typ != nil && v.typ.isBool }

// IsPointer reports that v holds an address, which means nothing to a user.
func (v *Var) IsPointer() bool { return v.typ != nil && v.typ.kind == pointerKind }

// Range returns that of v's type, and whether that is one of whole numbers.
func (v *Var) Range() (lo, hi num.Num, whole bool) {
	return v.typ.span().lo, v.typ.span().hi, v.typ.kind == integerKind
}

// Name is that of a function.
func (s *Symbol) Name() string { return s.definition.name }

// UsesReals reports that the translation has met float or double.
func (p *Program) UsesReals() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(p.types)), func(t *ctype) bool { return t != nil && t.kind == realKind })
}
