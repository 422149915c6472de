package planted

var languageFeatures = []feature{
	{name: "other spellings", chance: 0.05},
	{name: "awkward names", chance: 0.25, system: (*draft).awkwardNames},
	{name: "constants", chance: 0.2, system: (*draft).addConstants},

	// One mode, no test and only affine arithmetic, which chance alone would never give a large plant.
	{name: "large affine loop", chance: 0.06, rulesOut: []string{
		"nonlinear", "kinks", "partial functions", "nested terms", "bounded ratios", "scalar plant", "many states", "time in ODEs",
		"inputs in ODEs", "constant state", "stiff lag", "conserved sum", "varying period", "Boolean sensors", "pin in a sensor",
		"counter", "held output", "mode tests", "switch", "else if", "conditionals", "network",
	}},

	// The kinds of term, wherever terms stand.
	{name: "nonlinear", chance: 0.35},
	{name: "kinks", chance: 0.25},
	{name: "partial functions", chance: 0.2},
	{name: "nested terms", chance: 0.25},
	{name: "bounded ratios", chance: 0.12},

	// The plant.
	{name: "scalar plant", chance: 0.4},
	{name: "many states", chance: 0.04, excludes: []string{"scalar plant"}},
	{name: "affine plant", chance: 1, system: (*draft).affinePlant},
	{name: "terms in ODEs", chance: 0.5, system: (*draft).termsInRates},
	{name: "bounded ratio in an ODE", chance: 0.7, needs: []string{"bounded ratios"}, system: (*draft).ratioInRates},
	{name: "time in ODEs", chance: 0.15, system: (*draft).timeInRates},
	{name: "inputs in ODEs", chance: 0.35, excludes: []string{"scalar plant"}, system: (*draft).inputsInRates},
	{name: "constant state", chance: 0.15, excludes: []string{"scalar plant"}, system: (*draft).constantState},
	{name: "unobserved state", chance: 0.12, system: (*draft).unobservedState},
	{name: "stiff lag", chance: 0.05, excludes: []string{"scalar plant"}, system: (*draft).stiffLag},
	{name: "conserved sum", chance: 0.1, excludes: []string{"scalar plant"}, system: (*draft).conservedSum},
	{name: "varying period", chance: 0.2, excludes: []string{"scalar plant"}, system: (*draft).varyingPeriod},
	{name: "irrational period", chance: 0.04, excludes: []string{"varying period"}, system: (*draft).irrationalPeriod},

	// The controller.
	{name: "Boolean sensors", chance: 0.8, system: (*draft).booleanSensors},
	{name: "pin in a sensor", chance: 0.1, system: (*draft).pinInSensor},
	{name: "readings", chance: 0.3, system: (*draft).addReadings},
	{name: "counter", chance: 0.4, system: (*draft).counter},
	{name: "real variable", chance: 0.2, system: (*draft).realVariable},
	{name: "held output", chance: 0.25, system: (*draft).heldOutput},
	{name: "reset", chance: 0.15, system: (*draft).reset},
	{name: "mode tests", chance: 0.25, system: (*draft).modeTests},
	{name: "switch", chance: 0.2, system: (*draft).switchStatement},
	{name: "else if", chance: 0.2, system: (*draft).elseIf},
	{name: "conditionals", chance: 1, system: (*draft).conditionals},
	{name: "affine controller", chance: 1, needs: []string{"large affine loop"}, system: (*draft).affineController},
	{name: "network", chance: 0.04, system: (*draft).networkOutput},

	// The run.
	{name: "open ranges", chance: 0.15, system: (*draft).openRanges},
	{name: "unbounded input", chance: 0.08, system: (*draft).unboundedInput},
	{name: "goal anytime", chance: 0.2, system: func(d *draft) { d.anytime = true }},
	{name: "extreme run", chance: 0.85},
	{name: "short run", chance: 1, system: (*draft).shortRun},

	// The question.
	{name: "loose start", chance: 0.08, question: (*draft).looseStart},
	{name: "start box", chance: 1, question: (*draft).startBox},
	{name: "terms in init", chance: 0.2, question: (*draft).termInInit},
	{name: "goal box", chance: 0.8, question: (*draft).goalBox},
	{name: "goal limit", chance: 1, excludes: []string{"goal box"}, question: (*draft).goalLimit},
	{name: "goal on the sum", chance: 1, needs: []string{"conserved sum"}, question: (*draft).sumInGoal},
	{name: "terms in goal", chance: 0.3, question: (*draft).termInGoal},
	{name: "goal on the controller", chance: 0.35, question: (*draft).controllerInGoal},
	{name: "pin beside a partial term", chance: 0.15, question: (*draft).pinBesidePartial},
	{name: "always", chance: 0.25, question: (*draft).alwaysBound},
	{name: "invariant", chance: 0.2, excludes: []string{"irrational period"}, question: (*draft).invariants},
	{name: "step range", chance: 0.3, question: (*draft).stepRange},
}
