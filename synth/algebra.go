package synth

import (
	"time"

	"sdsynth/internal/algebra"
	"sdsynth/internal/audit"
	"sdsynth/internal/replay"
	"sdsynth/model"
)

// reasoning is the state of the attempts to decide a problem by one formula for Z3. Each is made at most once.
type reasoning struct {
	triedInvariants, triedUnrolling bool
	// how says what has proved unsat.
	how string
}

// reason makes the attempts that are left, and reports whether one has decided. Unless it is patient, it unrolls only a step or two.
func (s *solver) reason(patient bool) (end outcome, decided bool) {
	const fewSteps = 2
	p, r := s.Problem.Source, &s.reasoning
	if s.ctx.Err() != nil || s.lowering.JoinMixed || s.Problem.Network {
		return end, false
	}
	// A context of its own keeps these queries out of the rounds' limits and counts of work.
	z := s.options.newZ3(s.ctx)
	defer z.Close()
	defer func() { s.stats.Z3Calls += z.Calls() }()
	s.news.tell("algebra")
	defer s.interrupt()()
	if !r.triedInvariants && p.MaxSteps > 0 {
		r.triedInvariants = true
		if algebra.Invariants(z, p) {
			r.how = "The signs and the bounds of the rates, and what they conserve, rule it out."
			return provedByAlgebra, true
		}
	}
	if r.triedUnrolling || !patient && p.MaxSteps > fewSteps && p.Origin == nil {
		return end, false
	}
	r.triedUnrolling = true
	candidate, refuted := algebra.Unroll(z, p)
	if refuted {
		r.how = "Z3 shows that from the exact solutions."
		return provedByAlgebra, true
	}
	if candidate != nil {
		if run, fault := replay.CertifyNear(s.ctx, p, *candidate, replay.Options{}); fault == nil {
			s.run = run
			return certified, true
		}
	}
	return end, false
}

// provedByAlgebra returns the verdict for a formula that Z3 has refuted.
func (s *solver) provedByAlgebra() *Result {
	p := s.source()
	claim := audit.Claim{Source: p, Known: model.Bool(true), MissesGoal: true, Took: time.Since(s.began)}
	result := audited(s.alive, s.z, claim, func() string { return explainWithoutSets(s.alive, s.z, p, s.reasoning.how) })
	if p.Unbounded && result.Verdict == Unsat {
		result.Invariant = &Invariant{}
	}
	return result
}
