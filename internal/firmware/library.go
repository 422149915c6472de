package firmware

import (
	"slices"
	"strings"

	"modernc.org/cc/v4"
)

// This file has calls, and the functions of the standard library other than those of math.h.

func (m *machine) call(e *cc.PostfixExpression) value {
	var kept []func() value
	name, isDirect := e.PostfixExpression.(*cc.PrimaryExpression)
	isLibrary := isDirect && name.Case == cc.PrimaryExpressionIdent && m.isLibrary(name)
	if !isLibrary {
		kept = append(kept, m.keep(m.evaluate(e.PostfixExpression)))
	}
	for list := e.ArgumentExpressionList; list != nil; list = list.ArgumentExpressionList {
		kept = append(kept, m.keep(m.evaluate(list.AssignmentExpression)))
	}
	// The last goes first, as a copy that is inserted moves the statements after it.
	args := make([]value, len(kept))
	for i, get := range slices.Backward(kept) {
		args[i] = get()
	}
	if isLibrary {
		return m.library(e, name.Token.SrcStr(), args)
	}
	return m.callPointer(e, m.pointee(e, args[0]), args[1:])
}

// isLibrary reports that a name is that of a function which no imported file defines.
func (m *machine) isLibrary(name *cc.PrimaryExpression) bool {
	d, isDeclarator := name.ResolvedTo().(*cc.Declarator)
	return isDeclarator && !d.IsParam() && d.Type().Kind() == cc.Function && m.resolve(m.frame.unit, name.Token.SrcStr()) == nil
}

func (m *machine) callPointer(at cc.Node, function place, args []value) value {
	list := m.candidates(at, function, func(c candidate) bool { return c.typ.kind == functionKind })
	isFunction := truth(false)
	for _, c := range list {
		isFunction = or(isFunction, compare("==", function.Expr, integer(c.address)))
	}
	m.check(at, isFunction, "a pointer to a function is null")
	if len(list) == 1 {
		return m.invoke(at, list[0].definition, args)
	}
	t := m.typeOf(at, list[0].definition.declarator.Type().(*cc.FunctionType).Result())
	result := m.local(at, "result", t)
	m.among(function.Expr, list, func(c candidate) {
		if x := m.invoke(at, c.definition, args); x.typ.kind != voidKind {
			m.assign(at, result.place(), x)
		}
	})
	m.goOn()
	return m.load(at, result.place())
}

func (m *machine) library(at cc.Node, name string, args []value) value {
	switch {
	case name == "__sdsynth_assert":
		m.check(at, truth(false), "an assertion fails")
	case name == "abort":
		m.check(at, truth(false), "abort is called")
	case name == "printf" || name == "puts":
		return value{typ: voidType}
	case slices.Contains([]string{"malloc", "calloc", "realloc", "free", "alloca"}, name):
		m.refuse(at, "the heap is not supported, and %s uses it", name)
	case slices.Contains([]string{"memset", "memcpy", "memmove"}, name) && len(args) == 3:
		return m.moveMemory(at, name, args)
	case slices.Contains([]string{"abs", "labs", "llabs"}, name) && len(args) == 1:
		t := longType
		if name == "abs" {
			t = intType
		}
		return m.fit(at, Apply("abs", m.convert(at, args[0], t).Expr), t)
	}
	for _, base := range []string{name, strings.TrimSuffix(name, "f"), strings.TrimSuffix(name, "l")} {
		if count, known := mathematical[base]; known && count == len(args) {
			x := make([]*Expr, count)
			for i, arg := range args {
				x[i] = m.convert(at, arg, realType).Expr
			}
			return m.mathematics(at, base, x[0], x[count-1])
		}
	}
	m.refuse(at, "%s is not defined in any imported file; import the file that has it, or one with a stand-in", name)
	return value{}
}

// moveMemory takes whole elements of the type that the destination had before it became a void pointer.
func (m *machine) moveMemory(at cc.Node, name string, args []value) value {
	to, size := m.pointee(at, args[0]), m.convert(at, args[2], sizeType)
	for to.typ.kind == arrayKind {
		to.typ = to.typ.elem
	}
	bytes, _ := size.Value.Whole()
	isTyped := to.typ.source != nil && to.typ.cells != 0
	if !isTyped || !size.IsConstant() || bytes%to.typ.source.Size() != 0 || bytes/to.typ.source.Size() > maxCells {
		m.refuse(at, "%s must be given a typed pointer, and a constant size of whole elements", name)
	}
	m.refuseBytes(at, args[0], to.typ)
	count := int(bytes / to.typ.source.Size())
	to.typ = &ctype{kind: arrayKind, elem: to.typ, length: count, cells: count * to.typ.cells}
	switch fill := args[1]; {
	case name != "memset":
		m.copyCells(at, to, m.pointee(at, fill))
	case fill.typ.isNumber() && fill.is(zero):
		to.Expr = m.snapshot(to.Expr)
		m.clear(at, to)
	case to.typ.elem.bits == 8:
		to.Expr, fill.Expr = m.snapshot(to.Expr), m.snapshot(m.scalar(at, fill).Expr)
		to.typ.scalars(0, func(part field) { m.assign(at, to.offset(part), fill) })
	default:
		m.refuse(at, "memset can set only bytes to another value than 0")
	}
	return args[0]
}
