package loop

// path is one way through the program, from one piece.
//
// Its forms are over few symbols, so that arithmetic does not pay for the piece's many generators:
// first each row's distance from its centre, then the inputs, then the errors of nonlinear operations.
type path struct {
	slots []*value
	box   []span // of the symbols
	cuts  []*cut // that its tests have made
	// orders has what those tests found, to keep later ones consistent with them even at a tie.
	orders []order
	// share estimates how much of the piece goes this way.
	share float64
	// polytope is nil until it is needed, and after any change to box or cuts.
	polytope *polytope
	// A flow may choose new monomials, and write some symbols in them.
	monomials *monomials
	curves    []curve
}

// cut says that a form is within limits. One of them may be infinite.
type cut struct {
	form
	limits span
}

type order struct {
	x, y  int // the identities of two values
	signs signs
}
