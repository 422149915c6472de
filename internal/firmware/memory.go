package firmware

import (
	"fmt"
	"slices"

	"modernc.org/cc/v4"

	"sdsynth/internal/num"
)

// maxOffset bounds the constants that linear takes out of an address, so that its sums cannot overflow.
const maxOffset = 1 << 30

// object is a variable of C, or a function. Its cells have consecutive addresses, and a pointer is such a number. Null is 0.
type object struct {
	typ        *ctype
	base       int
	cells      []*Var
	definition *definition // unless it is a local
}

// region is a part of an object that a pointer may range over, as addresses.
type region struct {
	*object
	first, end int
}

func (r region) addresses() span { return span{num.Int(int64(r.first)), num.Int(int64(r.end - 1))} }

// withEnd includes the address one past the end, which a pointer may hold.
func (r region) withEnd() span { return span{num.Int(int64(r.first)), num.Int(int64(r.end))} }

// value is that of an expression. A struct's is its address.
type value struct {
	*Expr
	typ     *ctype
	targets []region
}

// place is a value of some type in memory. Its Expr is the address.
type place value

func (o *object) place() place {
	return place{integer(o.base), o.typ, []region{{o, o.base, o.base + max(o.typ.cells, 1)}}}
}

func (p *Program) allocate(name string, t *ctype) *object {
	o := &object{typ: t, base: p.top}
	var add func(name string, t *ctype)
	add = func(name string, t *ctype) {
		if t.isScalar() {
			o.cells = append(o.cells, &Var{Name: name, typ: t, object: o, address: o.base + len(o.cells)})
		}
		for i := range t.parts() {
			switch part := t.part(i); {
			case t.kind == arrayKind:
				add(fmt.Sprintf("%s[%d]", name, i), part.typ)
			case part.name == "":
				add(name, part.typ)
			default:
				add(name+"."+part.name, part.typ)
			}
		}
	}
	add(name, t)
	p.top += t.cells + 2 // so that one past the end is in no other object
	return o
}

func (m *machine) local(at cc.Node, name string, t *ctype) *object {
	m.spend(at, cellCost*t.cells)
	o := m.allocate(name, t)
	for _, v := range o.cells {
		v.isSet = &Var{Name: v.Name + "_is_set", typ: intType}
	}
	if m.frame != nil {
		m.frame.cells = append(m.frame.cells, o.cells...)
	}
	return o
}

// objectOf makes a function or a static when it is first needed.
func (p *Program) objectOf(d *definition) *object {
	if d.object != nil {
		return d.object
	}
	o := p.allocate(d.name, p.typeOf(d.declarator, d.declarator.Type()))
	d.object, o.definition = o, d
	hasPointers := slices.ContainsFunc(o.cells, func(v *Var) bool { return v.typ.kind == pointerKind })
	for _, v := range o.cells {
		v.Static = true
	}
	if d.initialiser != nil {
		m := p.staticMachine(d.unit)
		m.initialise(o, d.initialiser)
		for _, v := range o.cells {
			f := m.facts[v]
			if !f.isPoint() {
				p.refuse(d.initialiser, "the start of %s must be a rational constant", v.Name)
			}
			if f.pointsToLocal() {
				p.refuse(d.initialiser, "%s points to a literal; give that a name", v.Name)
			}
			v.Start, v.targets = f.lo, f.targets
		}
	}
	for _, v := range o.cells {
		v.ReadOnly = d.declarator.IsConst() && !hasPointers
	}
	return o
}

// staticMachine works out constants in a file.
func (p *Program) staticMachine(u *unit) *machine {
	return &machine{Program: p, strand: newStrand(), frame: &frame{definition: &definition{unit: u}}, work: new(int), isStatic: true}
}

func (m *machine) set(v *Var, x value) {
	m.emit(&Stmt{Target: v, Value: x.Expr})
	if f, known := m.facts[v]; v.isSet != nil && (!known || f.mayBeUnset) {
		m.emit(&Stmt{Target: v.isSet, Value: integer(1)})
	}
	m.stamp++
	v.stamp, m.facts[v] = m.stamp, fact{span: x.span, whole: x.whole, targets: x.targets}
}

func (m *machine) get(at cc.Node, v *Var) value {
	f, known := m.factOf(m.facts, v)
	if !known || f.mayBeUnset {
		isSet := truth(false)
		if known {
			isSet = isRaised(v.isSet)
		}
		m.check(at, isSet, v.Name+" is read, but has no value")
		f.mayBeUnset = false
		m.facts[v] = f
	}
	return value{read(v, f.span, f.whole), v.typ, f.targets}
}

// afresh returns a variable with what is known of it by now.
func (m *machine) afresh(x *Expr) *Expr {
	if x.Var == nil {
		return x
	}
	if f, known := m.factOf(m.facts, x.Var); known {
		return x.narrowed(f.span)
	}
	return x
}

// offset returns a part of a place. A pointer into that may not leave it.
func (p place) offset(part field) place {
	inner := place{add(p.Expr, integer(part.offset)), part.typ, p.targets}
	if first, known := inner.Value.Whole(); known && inner.IsConstant() && len(p.targets) == 1 {
		r := p.targets[0]
		inner.targets = []region{{r.object, max(r.first, int(first)), min(r.end, int(first)+part.typ.cells)}}
	}
	return inner
}

// candidate is an address that a place may have.
type candidate struct {
	address int
	*object
}

// linear writes an address as offset + stride·index.
func linear(address *Expr) (index *Expr, stride, offset int) {
	whole := func(x *Expr) (int, bool) {
		n, fits := x.Value.Whole()
		return int(n), fits && x.IsConstant() && n > -maxOffset && n < maxOffset
	}
	if len(address.Args) != 2 {
		return address, 1, 0
	}
	n, isConstant := whole(address.Args[1])
	index, stride, offset = linear(address.Args[0])
	switch {
	case isConstant && address.Op == "+":
		return index, stride, offset + n
	case isConstant && address.Op == "-":
		return index, stride, offset - n
	case isConstant && address.Op == "*" && n > 0 && stride == 1 && offset == 0:
		return index, n, 0
	}
	return address, 1, 0
}

// candidates lists the addresses within a place's targets at which something fits, in ascending order.
func (m *machine) candidates(at cc.Node, p place, fits func(candidate) bool) (list []candidate) {
	_, stride, offset := linear(p.Expr)
	for _, r := range p.targets {
		within := p.span.meet(r.addresses())
		for address := int(within.lo.Near()); !within.isEmpty() && address <= int(within.hi.Near()); address++ {
			m.spend(at, 1)
			if (address-offset)%stride == 0 && fits(candidate{address, r.object}) {
				list = append(list, candidate{address, r.object})
			}
		}
	}
	slices.SortFunc(list, func(a, b candidate) int { return a.address - b.address })
	return slices.Compact(list)
}

// among finds by bisection which of some candidates an address is, and visits that.
func (m *machine) among(address *Expr, list []candidate, visit func(candidate)) {
	index, stride, offset := linear(address)
	index = m.share(index)
	var search func(list []candidate)
	search = func(list []candidate) {
		if len(list) == 1 {
			visit(list[0])
			return
		}
		half := len(list) / 2
		middle := integer((list[half].address - offset) / stride)
		m.branch(compare("<", index, middle), func() { search(list[:half]) }, func() { search(list[half:]) })
	}
	search(list)
}

// access visits each cell that a scalar place may be, on the strand where it is.
func (m *machine) access(at cc.Node, p place, visit func(*Var)) {
	inside := truth(false)
	for _, r := range p.targets {
		inside = or(inside, inSpan(p.Expr, r.addresses()))
	}
	m.check(at, inside, strayPointer)
	list := m.candidates(at, p, func(c candidate) bool {
		if c.address-c.base >= len(c.cells) {
			return false
		}
		t := c.cells[c.address-c.base].typ
		return t.kind == p.typ.kind && t.bits == p.typ.bits && sameSize(t, p.typ)
	})
	if len(list) == 0 {
		m.refuse(at, typePunning)
	}
	m.among(p.Expr, list, func(c candidate) { visit(c.cells[c.address-c.base]) })
	m.goOn()
}

// load returns what is at a place. An array or a function becomes a pointer.
func (m *machine) load(at cc.Node, p place) (x value) {
	switch p.typ.kind {
	case arrayKind:
		pointer := pointerTo(p.typ.elem)
		pointer.decayed = p.typ.length
		return value{p.Expr, pointer, p.targets}
	case functionKind:
		return value{p.Expr, pointerTo(p.typ), p.targets}
	case structKind:
		return value(p)
	case voidKind:
		return value{typ: voidType}
	}
	if p.IsConstant() {
		m.access(at, p, func(v *Var) { x = m.convert(at, m.get(at, v), p.typ) })
		return x
	}
	return m.computeValue("element", func(set func(value)) {
		m.access(at, p, func(v *Var) { set(m.convert(at, m.get(at, v), p.typ)) })
	})
}

// assign converts a value, stores it, and returns what has been stored.
func (m *machine) assign(at cc.Node, p place, x value) value {
	if p.typ.kind == structKind {
		if x.typ.kind != structKind || x.typ.cells != p.typ.cells {
			m.refuse(at, "a struct can be set only to one of its own type")
		}
		m.copyCells(at, p, place(x))
		return value(p)
	}
	address := m.keep(value(p))
	x = m.convert(at, x, p.typ)
	if !p.IsConstant() {
		x.Expr = m.share(x.Expr)
	}
	stored := m.keep(x)
	m.access(at, place(address()), func(v *Var) {
		if v.ReadOnly {
			m.refuse(at, "%s is constant", v.Name)
		}
		m.set(v, m.convert(at, x, v.typ))
	})
	if p.IsConstant() {
		return m.load(at, p) // so that a test on the result bounds the variable
	}
	return stored()
}

// copyCells reads all before it writes any, as the places may overlap. A part that has no value stays without one.
func (m *machine) copyCells(at cc.Node, to, from place) {
	var stores []func()
	to.Expr = m.snapshot(to.Expr)
	to.typ.scalars(0, func(part field) {
		source := from.offset(part)
		if source.IsConstant() && m.hasNoValue(at, source) {
			stores = append(stores, func() { m.access(at, to.offset(part), func(v *Var) { m.unset(at, v) }) })
			return
		}
		x := m.load(at, source)
		x.Expr = m.snapshot(x.Expr)
		stores = append(stores, func() { m.assign(at, to.offset(part), x) })
	})
	for _, store := range stores {
		store()
	}
}

func (m *machine) hasNoValue(at cc.Node, p place) (none bool) {
	m.access(at, p, func(v *Var) {
		f, known := m.factOf(m.facts, v)
		none = !known
		if f.mayBeUnset {
			m.refuse(at, "this copies %s, which has a value only on some paths; give it one where it is declared", v.Name)
		}
	})
	return none
}

func (m *machine) unset(at cc.Node, v *Var) {
	if v.Static {
		m.refuse(at, "this copies a part that has no value to %s; give it one where it is declared", v.Name)
	}
	m.emit(&Stmt{Target: v.isSet, Value: integer(0)})
	delete(m.facts, v)
}
