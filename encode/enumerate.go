package encode

import (
	"fmt"

	"sdsynth/model"
	"sdsynth/ode"
	"sdsynth/smt"
)

// Limits on one enumeration. Long cubes cost more each, so fewer of them are tried.
const (
	maxCubes    = 400
	maxLiterals = 10 * maxCubes
)

var (
	errTooLarge    = fmt.Errorf("%w (the formula has too many cases or terms)", smt.ErrUnknown)
	errUnconfirmed = fmt.Errorf("%w (an elimination was not confirmed)", smt.ErrUnknown)
)

// enumerate covers the models of t with cubes. For each model that is not yet
// covered, it takes the literals that make t true there, and cover turns those
// into cubes that include them.
func (e *Encoder) enumerate(t smt.Term, cover func(cube) ([]cube, error)) ([]cube, error) {
	var found []cube
	query := []smt.Term{t}
	for literals := 0; len(query) <= maxCubes && literals <= maxLiterals; {
		m, err := e.check(query...)
		if m == nil {
			return found, err
		}
		r := e.newReader(m)
		r.justify(t)
		if r.err != nil {
			return nil, r.err
		}
		literals += len(r.literals)
		var more []cube
		if !r.empty && r.cube.propagate() {
			more, err = cover(r.cube)
			if err != nil {
				return nil, err
			}
		}
		covered := []smt.Term{e.z.Apply(smt.And, r.literals...)}
		for _, c := range more {
			covered = append(covered, e.linear(c.formula(e.problem)))
		}
		found = append(found, more...)
		query = append(query, e.z.Apply(smt.Not, e.z.Apply(smt.Or, covered...)))
	}
	return nil, errTooLarge
}

// cubes returns a quantifier-free formula as a disjunction.
func (e *Encoder) cubes(t smt.Term) ([]cube, error) {
	return e.enumerate(t, func(c cube) ([]cube, error) { return []cube{c}, nil })
}

// project returns cubes that cover "exists hidden. t". They are exact if t is linear.
func (e *Encoder) project(t smt.Term, hidden func(*model.Expr) bool) ([]cube, error) {
	return e.enumerate(t, func(c cube) ([]cube, error) { return e.projectCube(c, hidden) })
}

func (e *Encoder) projectCube(c cube, hidden func(*model.Expr) bool) ([]cube, error) {
	z := e.z
	body := e.linear(c.formula(e.problem))
	var bound []smt.Term
	var box *ode.Env
	for _, constant := range e.constants(body) {
		x := e.meaning[constant.ID()]
		if hidden(x) {
			bound = append(bound, constant)
			if box == nil && !isName(x) {
				box = c.narrow(e.space())
			}
		}
	}
	if len(bound) == 0 {
		return []cube{c}, nil
	}
	body = z.Apply(smt.And, body, e.bounds(bound, box))
	result, err := z.Eliminate(z.Exists(bound, body))
	if err != nil {
		return nil, err
	}
	// A verdict of unsat rests on the result being no stronger than the body, and that is cheap to confirm.
	if !e.refuted(body, z.Apply(smt.Not, result)) {
		return nil, errUnconfirmed
	}
	return e.cubes(result)
}
