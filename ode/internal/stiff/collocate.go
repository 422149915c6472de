package stiff

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"sdsynth/internal/midrad"
	"sdsynth/ode/internal/tm"
)

const (
	degree      = 5 // of a step's polynomials
	newtonSteps = 8 // at most, to find them
)

// nodes are Radau's, from -1 to 1. With the last at the end, a step of any length damps what decays.
var nodes = [degree]float64{-0.88579160777096, -0.44631397272375, 0.16718086473783, 0.72048027131244, 1}

// polynomial has coefficients by power of a symbol that runs from -1 to 1 in a step.
type polynomial [degree + 1]float64

func (p polynomial) at(s float64) (sum span) {
	for k := degree; k >= 0; k-- {
		sum = sum.Mul(point(s)).Add(point(p[k]))
	}
	return sum
}

// speed bounds the change in a step, roughly.
func (p polynomial) speed() (sum float64) {
	for _, c := range p[1:] {
		sum += math.Abs(c)
	}
	return sum
}

func (p polynomial) sweep() span { return point(p[0]).Add(within(midrad.Up(p.speed()))) }

// models returns p, and its derivative by a time that runs from 0 to 1.
func (p polynomial) models() (value, slope tm.Model) {
	s := symbol()
	for k := degree; k >= 0; k-- {
		value = value.Mul(s).Add(tm.Const(point(p[k])))
		if k > 0 {
			slope = slope.Mul(s).Add(tm.Const(point(p[k]).Scale(2*k, 1)))
		}
	}
	return value, slope
}

func symbol() tm.Model { return tm.Model{}.With(tm.NewBasis(1), 0, 1) }

// collocate returns polynomials from a start that about satisfy the ODE at the nodes, or nil.
// It uses Newton's method, with the slopes at the start.
func (o *ODE) collocate(start []float64, time, h float64) []polynomial {
	path, x := make([]polynomial, len(start)), make([]span, len(start))
	for i, value := range start {
		path[i][0], x[i] = value, point(value)
	}
	var lu mat.LU
	lu.Factorize(o.newtonMatrix(x, time, h))
	misses, change := mat.NewVecDense(degree*o.moving, nil), mat.NewVecDense(degree*o.moving, nil)
	for range newtonSteps {
		for k, s := range nodes {
			for i, p := range path[:o.moving] {
				x[i] = point(p.at(s).Lo)
			}
			for i, rate := range o.whole().rates(x, point(time+h*(1+s)/2)) {
				miss := h / 2 * rate.Lo
				for power := 1; power <= degree; power++ {
					miss -= float64(power) * path[i][power] * math.Pow(s, float64(power-1))
				}
				misses.SetVec(k*o.moving+i, miss)
			}
		}
		// A warning of a poor condition is no obstacle, as the result is only a guess.
		_ = lu.SolveVecTo(change, false, misses)
		settled := true
		for i := range o.moving {
			for power := 1; power <= degree; power++ {
				by := change.AtVec((power-1)*o.moving + i)
				path[i][power] += by
				path[i][0] -= by * math.Pow(-1, float64(power))
				settled = settled && math.Abs(by) <= roundingShare*path[i].sweep().Mag()
			}
			if !(math.Abs(path[i][0])+path[i].speed() < huge) {
				return nil
			}
		}
		if settled {
			break
		}
	}
	return path
}

// newtonMatrix has a row for each node and state, and a column for each power and state.
func (o *ODE) newtonMatrix(x []span, time, h float64) *mat.Dense {
	n, slopes := o.moving, o.near(x, x, point(time)).slopes(x, point(time))
	a := midrad.New(o.size)
	if slopes != nil {
		a, _, _ = o.linearise(slopes, h, make([]float64, o.size))
	}
	m := mat.NewDense(degree*n, degree*n, nil)
	for k, s := range nodes {
		for power := 1; power <= degree; power++ {
			value, slope := math.Pow(s, float64(power))-math.Pow(-1, float64(power)), float64(power)*math.Pow(s, float64(power-1))
			for i := range n {
				row := m.RawRowView(k*n + i)[(power-1)*n:]
				for j := range n {
					row[j] = -a.Mid[i*a.N+j] / 2 * value
				}
				row[i] += slope
			}
		}
	}
	return m
}
