package firmware

import "modernc.org/cc/v4"

// This file finds the type of an expression that is not evaluated.
// The front end's own types of arithmetic are wrong for enums and bit-fields.

func (m *machine) staticType(e cc.ExpressionNode) *ctype {
	m.spend(e, 1)
	switch x := e.(type) {
	case *cc.ExpressionList:
		for x.ExpressionList != nil {
			x = x.ExpressionList
		}
		return m.staticType(x.AssignmentExpression)
	case *cc.AssignmentExpression:
		return m.staticType(x.UnaryExpression)
	case *cc.ConditionalExpression:
		return m.choiceType(x)
	case *cc.LogicalOrExpression, *cc.LogicalAndExpression, *cc.EqualityExpression, *cc.RelationalExpression:
		return intType
	case *cc.InclusiveOrExpression:
		return m.resultType(e, x.InclusiveOrExpression, x.ExclusiveOrExpression)
	case *cc.ExclusiveOrExpression:
		return m.resultType(e, x.ExclusiveOrExpression, x.AndExpression)
	case *cc.AndExpression:
		return m.resultType(e, x.AndExpression, x.EqualityExpression)
	case *cc.ShiftExpression:
		return m.staticType(x.ShiftExpression).promoted()
	case *cc.AdditiveExpression:
		return m.resultType(e, x.AdditiveExpression, x.MultiplicativeExpression)
	case *cc.MultiplicativeExpression:
		return m.resultType(e, x.MultiplicativeExpression, x.CastExpression)
	case *cc.UnaryExpression:
		switch x.Case {
		case cc.UnaryExpressionPlus, cc.UnaryExpressionMinus, cc.UnaryExpressionCpl:
			return m.staticType(x.CastExpression).promoted()
		case cc.UnaryExpressionInc, cc.UnaryExpressionDec:
			return m.staticType(x.UnaryExpression)
		case cc.UnaryExpressionNot:
			return intType
		}
	case *cc.PostfixExpression:
		if x.Case == cc.PostfixExpressionInc || x.Case == cc.PostfixExpressionDec {
			return m.staticType(x.PostfixExpression)
		}
		if f := x.Field(); f != nil && f.IsBitfield() && f.ValueBits() < 32 {
			return intType
		}
	case *cc.PrimaryExpression:
		switch _, isEnumerator := x.ResolvedTo().(*cc.Enumerator); {
		case isEnumerator || x.Case == cc.PrimaryExpressionChar:
			return intType
		case x.Case == cc.PrimaryExpressionExpr:
			return m.staticType(x.ExpressionList)
		case x.Case == cc.PrimaryExpressionInt:
			return m.integerLiteral(x).typ
		}
	}
	return m.typeOf(e, e.Type())
}

func (m *machine) resultType(e, left, right cc.ExpressionNode) *ctype {
	if a, b := m.staticType(left), m.staticType(right); a.isNumber() && b.isNumber() {
		return common(a, b)
	}
	return m.typeOf(e, e.Type())
}

func (m *machine) choiceType(e *cc.ConditionalExpression) *ctype {
	if e.ExpressionList == nil {
		m.refuse(e, "this extension of C is not supported")
	}
	a, b := m.staticType(e.ExpressionList), m.staticType(e.ConditionalExpression)
	if b.kind == voidKind || a.isNumber() && !b.isNumber() {
		a, b = b, a
	}
	switch {
	case a.isNumber() && b.isNumber():
		return common(a, b)
	case a.kind == arrayKind:
		return pointerTo(a.elem)
	case a.kind == functionKind:
		return pointerTo(a)
	case a.kind == pointerKind && b.kind == pointerKind && m.targetOf(e, a).kind == voidKind:
		return b
	}
	return a
}

// bare returns an expression without the parentheses round it.
func bare(e cc.ExpressionNode) cc.ExpressionNode {
	if list, isList := e.(*cc.ExpressionList); isList && list.ExpressionList == nil {
		return bare(list.AssignmentExpression)
	}
	if x, isPrimary := e.(*cc.PrimaryExpression); isPrimary && x.Case == cc.PrimaryExpressionExpr {
		return bare(x.ExpressionList)
	}
	return e
}

// measuresStruct takes a sizeof or an alignof.
func measuresStruct(e *cc.UnaryExpression) bool {
	var t cc.Type
	if e.TypeName != nil {
		t = e.TypeName.Type().Undecay()
	} else {
		t = e.UnaryExpression.Type().Undecay()
	}
	for t.Kind() == cc.Array {
		t = t.(*cc.ArrayType).Elem()
	}
	return t.Kind() == cc.Struct
}
