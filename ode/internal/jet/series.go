package jet

import (
	"sdsynth/model"
	"sdsynth/ode/internal/tm"
)

// series holds the Taylor coefficients in time of every node of a tape.
type series struct {
	space
	*Tape
	order   int
	coefs   [][]jet
	chosen  []int // the side that each kink follows
	scratch [3]jet
}

func newSeries(tape *Tape, basis *tm.Basis, rests, order int) *series {
	s := &series{space: newSpace(basis, rests), Tape: tape, order: order, chosen: make([]int, len(tape.nodes))}
	length := s.ends[basis.Degree+1]
	for _, n := range tape.nodes {
		coefs := make([]jet, order+1)
		if n.still {
			coefs = coefs[:1]
		}
		for k := range coefs {
			coefs[k].c = make([]float64, length)
		}
		s.coefs = append(s.coefs, coefs)
	}
	for i := range s.scratch {
		s.scratch[i].c = make([]float64, length)
	}
	return s
}

// degreeAt returns the degree to keep in coefficient k. Later ones are multiplied by high powers of the step, so need less.
func (s *series) degreeAt(k int) int {
	const whole = 2 // the last that keeps the whole degree
	return min(s.Degree, max(1, s.Degree+whole-k))
}

// expand computes the coefficients of the solutions through the unknowns' jets. It fails unless the ODE is smooth on those.
func (s *series) expand() bool {
	for i := s.unknowns; i < len(s.nodes); i++ {
		if !s.start(i) || !s.coefs[i][0].bounded() {
			return false
		}
	}
	for k := 1; k <= s.order; k++ {
		for i, rate := range s.Rates {
			x := &s.coefs[i][k]
			s.begin(x, -1, 0, 0)
			if k <= len(s.coefs[rate]) {
				y := &s.coefs[rate][k-1]
				s.begin(x, y.degree, 0, 0)
				s.add(x, 1/float64(k), 0, y)
			}
			s.finish(x)
			if !x.bounded() {
				return false
			}
		}
		for i := s.unknowns; i < len(s.nodes) && k < s.order; i++ {
			if !s.nodes[i].still {
				s.next(i, k)
			}
		}
	}
	return true
}

// start computes a node's value.
func (s *series) start(i int) bool {
	n, x := &s.nodes[i], &s.coefs[i][0]
	switch n.op {
	case model.OpAdd, model.OpMul:
	case model.OpMin, model.OpMax:
		a, b, gap := &s.coefs[n.a][0], &s.coefs[n.b][0], &s.scratch[0]
		s.begin(gap, max(a.degree, b.degree), 0, 0)
		s.add(gap, 1, 0, a)
		s.add(gap, -1, 0, b)
		s.finish(gap)
		between := gap.span()
		if !(between.Lo > 0 || between.Hi < 0) {
			return false
		}
		s.chosen[i] = n.b
		if between.Lo > 0 == (n.op == model.OpMax) {
			s.chosen[i] = n.a
		}
	default:
		defined, smooth := s.compose(x, n.f, &s.coefs[n.a][0], &s.scratch)
		return smooth || defined && n.still
	}
	s.next(i, 0)
	return true
}

// next computes coefficient k of a node, which for a function is not 0.
func (s *series) next(i, k int) {
	n, x, limit := &s.nodes[i], &s.coefs[i][k], s.degreeAt(k+1)
	switch n.op {
	case model.OpAdd:
		s.sum(x, n.offset, n.terms, k, limit)
	case model.OpMin, model.OpMax:
		s.sum(x, weight{}, []term{{weight{1, 0}, s.chosen[i]}}, k, limit)
	case model.OpMul:
		a, b := s.coefs[n.a], s.coefs[n.b]
		first, last, degree := max(0, k+1-len(b)), min(k, len(a)-1), -1
		for j := first; j <= last; j++ {
			degree = max(degree, productDegree(&a[j], &b[k-j], limit))
		}
		s.begin(x, degree, 0, 0)
		for j := first; j <= last; j++ {
			switch {
			case n.a != n.b || 2*j == k:
				s.addProduct(x, 1, &a[j], &b[k-j])
			case 2*j < k:
				s.addProduct(x, 2, &a[j], &b[k-j])
			}
		}
	default:
		s.begin(x, limit, 0, 0)
		for j := 1; j <= k; j++ {
			s.addProduct(x, float64(j)/float64(k), &s.coefs[n.a][j], &s.coefs[n.slope][k-j])
		}
	}
	s.finish(x)
}

func (s *series) sum(x *jet, offset weight, terms []term, k, limit int) {
	degree := -1
	for _, t := range terms {
		if k < len(s.coefs[t.node]) {
			degree = max(degree, s.coefs[t.node][k].degree)
		}
	}
	if k > 0 {
		offset = weight{}
	}
	s.begin(x, min(degree, limit), offset.mid, offset.radius)
	for _, t := range terms {
		if k < len(s.coefs[t.node]) {
			s.add(x, t.mid, t.radius, &s.coefs[t.node][k])
		}
	}
}
