package firmware

import (
	"maps"
	"slices"
)

// This file removes most temporaries, so that the code reads much as its source does.

const (
	tidyPasses     = 3  // of pruning and substitution, as each makes work for the other
	maxInlinedSize = 60 // in nodes, of a value that takes its local's place
	maxKnown       = 64 // values that substitution keeps at a time, as each statement looks through all of them
	manyUses       = 2  // a count that keeps a variable from being taken as used once
)

func (b *Block) walk(visit func(*Stmt)) {
	for _, s := range b.Stmts {
		visit(s)
		if s.Then != nil {
			s.Then.walk(visit)
			s.Else.walk(visit)
		}
	}
}

type tidier struct {
	result *Var // or nil
	uses   map[*Var]int
}

func tidy(b *Block, result *Var) {
	t := &tidier{result: result}
	for range tidyPasses {
		t.prune(b, map[*Var]bool{result: true})
		t.count(b)
		t.substitute(b, map[*Var]*Expr{})
	}
	t.prune(b, map[*Var]bool{result: true})
	t.count(b)
	t.coalesce(b)
}

func (t *tidier) count(b *Block) {
	t.uses = map[*Var]int{t.result: manyUses}
	b.walk(func(s *Stmt) {
		if s.Value != nil {
			s.Value.walk(func(v *Var) { t.uses[v]++ })
		}
	})
}

// prune drops what nothing reads. It takes the locals that are read afterwards, and adds those that are read in the block.
// A local stays in that set once it is there, which costs little, as few are set twice.
func (t *tidier) prune(b *Block, live map[*Var]bool) {
	var kept []*Stmt
	for _, s := range slices.Backward(b.Stmts) {
		switch {
		case s.Then != nil:
			t.prune(s.Then, live)
			t.prune(s.Else, live)
			switch {
			case s.Value.IsConstant():
				taken := s.Then.Stmts
				if s.Value.is(zero) {
					taken = s.Else.Stmts
				}
				slices.Reverse(taken)
				kept = append(kept, taken...)
				continue
			case len(s.Then.Stmts)+len(s.Else.Stmts) == 0:
				continue
			case len(s.Then.Stmts) == 0:
				s.Value, s.Then, s.Else = not(s.Value), s.Else, s.Then
			}
		case s.Target != nil && (!s.Target.Static && !live[s.Target] || s.Value.Var == s.Target):
			continue
		}
		kept = append(kept, s)
		if s.Value != nil {
			s.Value.walk(func(v *Var) { live[v] = true })
		}
	}
	slices.Reverse(kept)
	b.Stmts = kept
}

// substitute puts a local's value in its place, if that is simple or used once, and nothing in it has changed since.
func (t *tidier) substitute(b *Block, known map[*Var]*Expr) (changed []*Var) {
	for _, s := range b.Stmts {
		if s.Value != nil {
			s.Value = s.Value.with(known)
		}
		var targets []*Var
		if s.Then != nil {
			targets = append(t.substitute(s.Then, maps.Clone(known)), t.substitute(s.Else, maps.Clone(known))...)
		} else if s.Target != nil {
			targets = []*Var{s.Target}
		}
		changed = append(changed, targets...)
		isStale := func(v *Var, x *Expr) (stale bool) {
			x.walk(func(operand *Var) { stale = stale || slices.Contains(targets, operand) })
			return stale || slices.Contains(targets, v)
		}
		maps.DeleteFunc(known, isStale)
		if len(known) > maxKnown {
			clear(known)
		}
		v := s.Target
		if v == nil || v.Static || isStale(nil, s.Value) {
			continue
		}
		if s.Value.Op == "" || t.uses[v] == 1 && s.Value.size <= maxInlinedSize {
			known[v] = s.Value
		}
	}
	return changed
}

// with replaces some variables. It leaves the operators as they are.
func (e *Expr) with(values map[*Var]*Expr) *Expr {
	if x := values[e.Var]; x != nil {
		return x
	}
	if e.Op == "" {
		return e
	}
	changed := *e
	changed.Args, changed.size = make([]*Expr, len(e.Args)), 1
	for i, arg := range e.Args {
		changed.Args[i] = arg.with(values)
		changed.size += changed.Args[i].size
	}
	return &changed
}

// coalesce has a test whose sides all end by setting a temporary set the variable that this is then copied to.
func (t *tidier) coalesce(b *Block) {
	for i := len(b.Stmts) - 1; i >= 0; i-- {
		s := b.Stmts[i]
		if s.Then != nil {
			t.coalesce(s.Then)
			t.coalesce(s.Else)
		}
		if i == 0 || s.Target == nil || s.Value.Var == nil || s.Value.Var.Static || t.uses[s.Value.Var] != 1 {
			continue
		}
		if ends := lastStores(&Block{b.Stmts[:i]}, s.Value.Var); ends != nil {
			for _, end := range ends {
				end.Target = s.Target
			}
			b.Stmts = slices.Delete(b.Stmts, i, i+1)
		}
	}
}

// lastStores returns the last statement of each path through a block, if all of those set a variable, and otherwise nil.
func lastStores(b *Block, v *Var) []*Stmt {
	if len(b.Stmts) == 0 {
		return nil
	}
	switch last := b.Stmts[len(b.Stmts)-1]; {
	case last.Target == v:
		return []*Stmt{last}
	case last.Then != nil:
		if then, otherwise := lastStores(last.Then, v), lastStores(last.Else, v); then != nil && otherwise != nil {
			return append(then, otherwise...)
		}
	}
	return nil
}
