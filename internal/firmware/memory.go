package firmware

import (
	"fmt"
	"slices"

	"modernc.org/cc/v4"

	"sdsynth/internal/num"
)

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
	m.spend(at, 20*t.cells)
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
			if slices.ContainsFunc(f.targets, func(r region) bool { return r.definition == nil }) {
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
	return &machine{Program: p, strand: strand{&Block{}, map[*Var]fact{}}, frame: &frame{definition: &definition{unit: u}}, work: new(int), isStatic: true}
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
			isSet = compare("==", read(v.isSet, span{zero, one}, true), integer(1))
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

// compute returns a temporary that some work sets, on each strand that it leaves.
func (m *machine) compute(name string, work func(set func(*Expr))) *Expr {
	return m.computeValue(name, func(set func(value)) { work(func(x *Expr) { set(value{Expr: x, typ: realType}) }) }).Expr
}

func (m *machine) computeValue(name string, work func(set func(value))) value {
	v := &Var{Name: name}
	work(func(x value) {
		v.typ = x.typ
		m.set(v, x)
	})
	m.goOn()
	f := m.facts[v]
	delete(m.facts, v)
	return value{read(v, f.span, f.whole), v.typ, f.targets}
}

// share prepares a number for several uses.
func (m *machine) share(x *Expr) *Expr {
	if x.Op == "" {
		return x
	}
	return m.compute("part", func(set func(*Expr)) { set(x) })
}

// choose returns one of two numbers.
func (m *machine) choose(test *Expr, then, otherwise *Expr) *Expr {
	return m.compute("choice", func(set func(*Expr)) { m.branch(test, func() { set(then) }, func() { set(otherwise) }) })
}

// keep guards a value against what is evaluated next. The function that it returns gives the value as it was.
func (m *machine) keep(x value) func() value {
	out, position, stamp := m.out, len(m.out.Stmts), m.stamp
	return func() value {
		stale := false
		if x.Expr != nil {
			x.walk(func(v *Var) { stale = stale || v.stamp > stamp })
		}
		if !stale {
			return x
		}
		old := &Var{Name: "before", typ: x.typ}
		copying := &Stmt{Target: old, Value: x.Expr}
		if x.isCondition() {
			copying = &Stmt{Value: x.Expr, Then: &Block{[]*Stmt{{Target: old, Value: integer(1)}}}, Else: &Block{[]*Stmt{{Target: old, Value: integer(0)}}}}
		}
		out.Stmts = slices.Insert(out.Stmts, position, copying)
		return value{read(old, x.span, x.whole), x.typ, x.targets}
	}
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
		return int(n), fits && x.IsConstant() && n > -1<<30 && n < 1<<30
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
		within := p.span.meet(span{num.Int(int64(r.first)), num.Int(int64(r.end - 1))})
		for address := int(within.lo.Near()); !within.isEmpty() && address <= int(within.hi.Near()); address++ {
			if m.spend(at, 1); (address-offset)%stride == 0 && fits(candidate{address, r.object}) {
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
		m.branch(compare("<", index, integer((list[half].address-offset)/stride)), func() { search(list[:half]) }, func() { search(list[half:]) })
	}
	search(list)
}

// access visits each cell that a scalar place may be, on the strand where it is.
func (m *machine) access(at cc.Node, p place, visit func(*Var)) {
	inside := truth(false)
	for _, r := range p.targets {
		inside = or(inside, inSpan(p.Expr, span{num.Int(int64(r.first)), num.Int(int64(r.end - 1))}))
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
		m.refuse(at, "this uses memory as another type than it has, which is not supported")
	}
	m.among(p.Expr, list, func(c candidate) { visit(c.cells[c.address-c.base]) })
	m.goOn()
}

// sameSize tells float from double.
func sameSize(a, b *ctype) bool {
	return a.kind != realKind || a.source == nil || b.source == nil || a.source.Size() == b.source.Size()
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
	if x = m.convert(at, x, p.typ); !p.IsConstant() {
		x.Expr = m.share(x.Expr)
	}
	stored := m.keep(x)
	m.access(at, place(address()), func(v *Var) {
		if v.ReadOnly {
			m.refuse(at, "%s is constant", v.Name)
		}
		m.set(v, m.convert(at, x, v.typ))
	})
	return stored()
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

func (m *machine) snapshot(x *Expr) *Expr {
	if x.IsConstant() {
		return x
	}
	return m.compute("copy", func(set func(*Expr)) { set(x) })
}

func (m *machine) hasNoValue(at cc.Node, p place) (none bool) {
	m.access(at, p, func(v *Var) {
		f, known := m.factOf(m.facts, v)
		if none = !known; f.mayBeUnset {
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
