package stiff

import (
	"slices"

	"sdsynth/internal/midrad"
	"sdsynth/internal/num"
	"sdsynth/internal/poly"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/interval"
)

// A fast reaction takes from one state what it gives to another, so the doubt about its slope cancels in their sum.
// To keep that, the Jacobian is that of the rates without such shared terms, plus each term's own times a column of weights.

// shareTerms fills in the parts, which are those rates and then the terms, and the columns.
func (o *ODE) shareTerms() {
	var terms []poly.Poly
	var weights [][]num.Num
	rates := make([]poly.Poly, o.moving)
	for i, rate := range o.rates {
		rates[i] = poly.Of(rate)
		for _, t := range rates[i] {
			term := poly.Poly{{Coef: num.Int(1), Factors: t.Factors}}
			if _, _, linear := term.Linear(o.size, indexOf); linear {
				continue
			}
			k := slices.IndexFunc(terms, func(other poly.Poly) bool { return other.Key() == term.Key() })
			if k < 0 {
				k, terms, weights = len(terms), append(terms, term), append(weights, make([]num.Num, o.moving))
			}
			weights[k][i] = t.Coef
		}
	}
	o.parts = slices.Clone(o.rates)
	for k, column := range weights {
		if len(slices.DeleteFunc(slices.Clone(column), func(x num.Num) bool { return x.Sign() == 0 })) < 2 {
			continue
		}
		place := (len(o.parts) - o.moving) % o.size
		if place == 0 {
			o.columns = append(o.columns, midrad.New(o.size))
		}
		o.parts = append(o.parts, terms[k].Expr())
		for i, weight := range column {
			if weight.Sign() != 0 {
				rates[i] = rates[i].Sub(terms[k].Scale(weight))
				o.parts[i] = rates[i].Expr()
				o.columns[len(o.columns)-1].Set(i, place, interval.Point(weight, 0).Float())
			}
		}
	}
}

// linearise returns a matrix near the Jacobian times h, given the slopes of the parts. For errors of some sizes, it bounds the
// force that this leaves out: on each state, and through each matrix of columns.
func (o *ODE) linearise(slopes []tm.Dual, h float64, sizes []float64) (a midrad.Matrix, forces []float64, shared [][]float64) {
	middles, doubts := make([][]float64, len(slopes)), make([]float64, o.moving+len(o.columns)*o.size)
	for k, part := range slopes {
		for j, size := range sizes {
			mid, radius := midrad.Split(part.Slope(j).Mul(point(h)))
			middles[k], doubts[k] = append(middles[k], mid), doubts[k]+radius*size
		}
		doubts[k] = midrad.Up(doubts[k])
	}
	a, forces = midrad.New(o.size), make([]float64, o.size)
	copy(forces, doubts[:o.moving])
	for i := range o.moving {
		for j := range o.size {
			entry := point(middles[i][j])
			for k, term := range middles[o.moving:] {
				entry = entry.Add(o.columns[k/o.size].At(i, k%o.size).Mul(point(term[j])))
			}
			a.Set(i, j, entry)
		}
	}
	return a, forces, slices.Collect(slices.Chunk(doubts[o.moving:], o.size))
}
