package firmware

import (
	"slices"

	"modernc.org/cc/v4"
)

const (
	maxRounds = 100_000
	// maxOpenRounds bounds those of a loop that may each be its last.
	maxOpenRounds = 300
)

// frame is one call of a function.
type frame struct {
	*definition
	caller     *frame
	parameters map[string]*object
	locals     map[*cc.Declarator]*object
	cells      []*Var // of all those
	result     *object
	// labels has those that are still ahead, in the blocks that are open.
	labels                  map[string]*label
	exit, ending, repeating *label
}

func (m *machine) statement(s *cc.Statement) {
	m.attempt(func() {
		m.spend(s, nodeCost)
		switch s.Case {
		case cc.StatementCompound:
			m.block(s.CompoundStatement, nil)
		case cc.StatementExpr:
			if e := s.ExpressionStatement.ExpressionList; e != nil {
				m.discard(e)
			}
		case cc.StatementSelection:
			m.selection(s.SelectionStatement)
		case cc.StatementIteration:
			m.loop(s.IterationStatement)
		case cc.StatementJump:
			m.jumpStatement(s.JumpStatement)
		case cc.StatementLabeled:
			m.refuse(s, "a label must stand directly in a block, and a case in the block of its switch")
		default:
			m.refuse(s, "assembly is not supported")
		}
	})
}

// labelsOf returns the labels before a statement, and the statement without them.
func labelsOf(s *cc.Statement) (labels []*cc.LabeledStatement, rest *cc.Statement) {
	for ; s != nil && s.Case == cc.StatementLabeled; s = s.LabeledStatement.Statement {
		labels = append(labels, s.LabeledStatement)
	}
	return labels, s
}

// dispatch begins a switch. It returns the labels of its cases.
type dispatch func(cases []*cc.LabeledStatement) map[*cc.LabeledStatement]*label

// block runs a compound statement, which is the body of a switch if it has a dispatch.
func (m *machine) block(b *cc.CompoundStatement, begin dispatch) {
	scope, f, locals := m.open(), m.frame, len(m.frame.cells)
	var cases []*cc.LabeledStatement
	for items := b.BlockItemList; items != nil; items = items.BlockItemList {
		labels, _ := labelsOf(items.BlockItem.Statement)
		for _, l := range labels {
			switch {
			case l.Case == cc.LabeledStatementLabel:
				f.labels[l.Token.SrcStr()] = &label{l.Token.SrcStr()}
			case begin == nil:
				m.refuse(l, "a case must stand directly in the block of its switch")
			default:
				cases = append(cases, l)
			}
		}
	}
	var entries map[*cc.LabeledStatement]*label
	if begin != nil {
		entries = begin(cases)
	}
	for items := b.BlockItemList; items != nil; items = items.BlockItemList {
		labels, s := labelsOf(items.BlockItem.Statement)
		for _, l := range labels {
			entry := entries[l]
			if entry == nil {
				entry = f.labels[l.Token.SrcStr()]
				delete(f.labels, entry.name)
			}
			m.land(entry, scope)
		}
		switch item := items.BlockItem; {
		case s != nil:
			m.statement(s)
		case item.Case == cc.BlockItemDecl:
			m.declare(item.Declaration)
		case item.Case != cc.BlockItemStmt:
			m.refuse(item, "this extension of C is not supported")
		}
	}
	m.forget(f.cells[locals:])
}

// forget drops the facts of some locals, which have come to their end.
func (m *machine) forget(cells []*Var) {
	for _, v := range cells {
		delete(m.facts, v)
	}
}

// declare makes locals even where no run is, as a jump may pass their declaration.
func (m *machine) declare(d *cc.Declaration) {
	if d.Case == cc.DeclarationAuto {
		m.refuse(d, "this extension of C is not supported")
	}
	for _, item := range declarators(d) {
		local := item.Declarator
		if local.IsStatic() || local.IsExtern() || local.IsTypename() || local.Type().Kind() == cc.Function {
			continue
		}
		o := m.local(local, local.Name(), m.typeOf(local, local.Type()))
		m.frame.locals[local] = o
		if item.Initializer != nil {
			m.attempt(func() { m.initialise(o, item.Initializer) })
		}
	}
}

// test evaluates a condition at which the C code branches.
func (m *machine) test(e cc.ExpressionNode) *Expr {
	holds := m.condition(e)
	m.noteBranch(test{node: e}, holds)
	return holds
}

func (m *machine) noteBranch(t test, way *Expr) {
	switch index, known := m.branches[t.node]; {
	case m.isStatic:
	case m.trace != nil && known:
		m.trace(Way{index, way.Value.Near()})
	case m.trace == nil && !known:
		t.unit = m.frame.unit
		m.branches[t.node], m.tests = len(m.tests), append(m.tests, t)
	}
}

func (m *machine) selection(s *cc.SelectionStatement) {
	if s.Case == cc.SelectionStatementSwitch {
		m.switchStatement(s)
		return
	}
	otherwise := nothing
	if s.Statement2 != nil {
		otherwise = func() { m.statement(s.Statement2) }
	}
	m.branch(m.test(s.ExpressionList), func() { m.statement(s.Statement) }, otherwise)
}

func (m *machine) switchStatement(s *cc.SelectionStatement) {
	if s.Statement.Case != cc.StatementCompound {
		m.refuse(s, "a switch needs a block in braces")
	}
	v := m.integerValue(s.ExpressionList)
	x := m.share(v.Expr)
	m.noteBranch(test{node: s.ExpressionList, isSwitch: true}, x)
	scope, f, outer := m.open(), m.frame, m.frame.ending
	f.ending = &label{}
	m.block(s.Statement.CompoundStatement, func(cases []*cc.LabeledStatement) map[*cc.LabeledStatement]*label {
		entries, otherwise := map[*cc.LabeledStatement]*label{}, f.ending
		for _, c := range cases {
			entries[c] = &label{}
			if c.Case == cc.LabeledStatementDefault {
				otherwise = entries[c]
				continue
			}
			m.attempt(func() {
				m.branch(m.matches(m.afresh(x), v.typ.promoted(), c), func() { m.jump(entries[c]) }, nothing)
			})
		}
		m.jump(otherwise)
		return entries
	})
	m.land(f.ending, scope)
	f.ending = outer
}

func (m *machine) matches(x *Expr, t *ctype, c *cc.LabeledStatement) *Expr {
	end := func(e cc.ExpressionNode) *Expr { return m.constant(e, t).Expr }
	if c.Case == cc.LabeledStatementRange {
		return and(compare(">=", x, end(c.ConstantExpression)), compare("<=", x, end(c.ConstantExpression2)))
	}
	return m.comparison("==", x, end(c.ConstantExpression))
}

func (m *machine) loop(s *cc.IterationStatement) {
	test, step := s.ExpressionList, cc.ExpressionNode(nil)
	switch s.Case {
	case cc.IterationStatementFor:
		test, step = s.ExpressionList2, s.ExpressionList3
		if s.ExpressionList != nil {
			m.evaluate(s.ExpressionList)
		}
	case cc.IterationStatementForDecl:
		step = s.ExpressionList2
		m.declare(s.Declaration)
	}
	scope, f := m.open(), m.frame
	outerEnd, outerRepeat, end := f.ending, f.repeating, &label{}
	for round, open := 0, 0; m.facts != nil; round++ {
		if round > maxRounds || open > maxOpenRounds {
			m.refuse(s, "no bound can be proved for this loop: it may go on for more than %d rounds", round-1)
		}
		before := len(m.jumps)
		if test != nil && (round > 0 || s.Case != cc.IterationStatementDo) {
			m.attempt(func() { m.branch(m.test(test), nothing, func() { m.jump(end) }) })
		}
		body, repeat := m.open(), &label{}
		f.ending, f.repeating = end, repeat
		m.statement(s.Statement)
		m.land(repeat, body)
		if step != nil {
			m.attempt(func() { m.evaluate(step) })
		}
		if len(m.jumps) > before {
			open++
		}
	}
	f.ending, f.repeating = outerEnd, outerRepeat
	m.land(end, scope)
}

func (m *machine) jumpStatement(s *cc.JumpStatement) {
	f := m.frame
	var to *label
	switch s.Case {
	case cc.JumpStatementBreak:
		to = f.ending
	case cc.JumpStatementContinue:
		to = f.repeating
	case cc.JumpStatementReturn:
		to = f.exit
	case cc.JumpStatementGoto:
		to = f.labels[s.Token2.SrcStr()]
	}
	if to == nil {
		m.refuse(s, "a jump must go forward, to a place in a block that it is within")
	}
	switch {
	case s.Case != cc.JumpStatementReturn || s.ExpressionList == nil:
	case f.result == nil:
		m.evaluate(s.ExpressionList)
	default:
		m.assign(s, f.result.place(), m.evaluate(s.ExpressionList))
	}
	m.jump(to)
}

// invoke inlines a function.
func (m *machine) invoke(at cc.Node, d *definition, args []value) value {
	for f := m.frame; f != nil; f = f.caller {
		if f.definition == d {
			m.refuse(at, "%s calls itself, and recursion is not supported", d.name)
		}
	}
	signature := d.declarator.Type().(*cc.FunctionType)
	parameters := parametersOf(signature)
	if signature.IsVariadic() || len(args) != len(parameters) {
		m.refuse(at, "%s must take a fixed number of arguments, and be given as many", d.name)
	}
	f := &frame{
		definition: d, caller: m.frame, exit: &label{},
		parameters: map[string]*object{}, locals: map[*cc.Declarator]*object{}, labels: map[string]*label{},
	}
	if t := m.typeOf(d.declarator, signature.Result()); t.kind != voidKind {
		f.result = m.local(at, d.name+"_result", t)
	}
	m.frame = f
	for i, parameter := range parameters {
		o := m.local(at, parameter.Name(), m.parameterType(d, parameter))
		f.parameters[parameter.Name()] = o
		m.assign(at, o.place(), args[i])
	}
	scope := m.open()
	m.block(d.function.CompoundStatement, nil)
	m.land(f.exit, scope)
	m.frame = f.caller
	m.goOn()
	m.forget(f.cells)
	if f.result == nil || m.discarded[at] || len(f.result.cells) == 0 {
		return value{typ: voidType}
	}
	// To leave a function without a value is undefined only if that is used.
	if _, known := m.facts[f.result.cells[0]]; !known && f.result.typ.isScalar() {
		return value{typ: voidType}
	}
	return m.load(at, f.result.place())
}

func parametersOf(signature *cc.FunctionType) []*cc.Parameter {
	return slices.DeleteFunc(slices.Clone(signature.Parameters()), func(p *cc.Parameter) bool { return p.Type().Kind() == cc.Void })
}

func (p *Program) parameterType(d *definition, parameter *cc.Parameter) *ctype {
	switch source := parameter.Type().Undecay().(type) {
	case *cc.ArrayType:
		return pointerTo(p.typeOf(d.declarator, source.Elem()))
	case *cc.FunctionType:
		return pointerTo(p.typeOf(d.declarator, source))
	default:
		return p.typeOf(d.declarator, source)
	}
}
