package midrad

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"sdsynth/ode/interval"
)

func long(x float64) *big.Float { return big.NewFloat(x).SetPrec(320) }

func short(x *big.Float) float64 {
	f, _ := x.Float64()
	return f
}

// exact is a matrix whose own rounding is far below that of a float64.
type exact [][]*big.Float

func tabulate(n int, entry func(i, j int) *big.Float) exact {
	m := make(exact, n)
	for i := range m {
		for j := range n {
			m[i] = append(m[i], entry(i, j))
		}
	}
	return m
}

func diagonal(n int, x float64) exact {
	m := tabulate(n, func(_, _ int) *big.Float { return long(0) })
	for i := range m {
		m[i][i] = long(x)
	}
	return m
}

func (a exact) plus(weight float64, b exact) exact {
	return tabulate(len(a), func(i, j int) *big.Float {
		x := long(weight)
		return x.Add(x.Mul(x, b[i][j]), a[i][j])
	})
}

func (a exact) over(d float64) exact {
	return tabulate(len(a), func(i, j int) *big.Float { return long(0).Quo(a[i][j], long(d)) })
}

func (a exact) times(b exact) exact {
	term := long(0)
	return tabulate(len(a), func(i, j int) *big.Float {
		sum := long(0)
		for k, x := range a[i] {
			if x.Sign() != 0 && b[k][j].Sign() != 0 {
				sum.Add(sum, term.Mul(x, b[k][j]))
			}
		}
		// A sum takes as much memory as its terms' exponents are apart.
		if sum.MantExp(nil) < -2000 {
			return long(0)
		}
		return sum
	})
}

// moment has exp(A·t), and its integral from 0.
type moment struct {
	time       float64
	exp, gamma exact
}

func (m moment) then(n moment) moment {
	return moment{m.time + n.time, m.exp.times(n.exp), m.gamma.plus(1, m.exp.times(n.gamma))}
}

// doublings returns the moments from one far shorter than the fastest rate up to time 1.
func (a exact) doublings() []moment {
	norm := 1.0
	for _, row := range a {
		for _, x := range row {
			norm += math.Abs(short(x))
		}
	}
	h := math.Ldexp(1, -math.Ilogb(norm)-6)
	m := moment{h, diagonal(len(a), 1), diagonal(len(a), h)}
	term := diagonal(len(a), 1)
	for k := 1.0; k < float64(24+len(a)); k++ {
		term = a.times(term).over(k / h)
		m.exp = m.exp.plus(1, term)
		m.gamma = m.gamma.plus(h, term.over(k+1))
	}
	moments := []moment{m}
	for m.time < 1 {
		m = m.then(m)
		moments = append(moments, m)
	}
	return moments
}

// grid returns moments up to time 1, eight for each doubling, so that it resolves every transient.
func (a exact) grid() []moment {
	doublings := a.doublings()
	moments := doublings[:4:4]
	for _, step := range doublings[:len(doublings)-4] {
		for range 8 {
			moments = append(moments, moments[len(moments)-1].then(step))
		}
	}
	return moments
}

type random struct{ *rand.Rand }

func seeded(seed int) random { return random{rand.New(rand.NewPCG(1, uint64(seed)))} }

// matrix gives each entry a share of its size as radius.
func matrix(n int, share float64, entry func(i, j int) float64) Matrix {
	m := New(n)
	for i := range n {
		for j := range n {
			x := entry(i, j)
			m.Set(i, j, interval.Float{Lo: x - share*math.Abs(x), Hi: x + share*math.Abs(x)})
		}
	}
	return m
}

// corner returns a member of m with every entry at an end. A point's radius is only nominal, and is left out.
func (r random) corner(m Matrix) exact {
	outward := r.IntN(2) == 0
	return tabulate(m.N, func(i, j int) *big.Float {
		mid, radius := m.Mid[i*m.N+j], m.Rad[i*m.N+j]
		if radius <= leastRadius {
			return long(mid)
		}
		if outward && mid < 0 || !outward && r.IntN(2) == 0 {
			radius = -radius
		}
		return long(0).Add(long(mid), long(radius))
	})
}

func mustHold(t *testing.T, what string, got Matrix, want exact) {
	t.Helper()
	for at, mid := range got.Mid {
		x := want[at/got.N][at%got.N]
		if gap := long(mid); gap.Abs(gap.Sub(gap, x)).Cmp(long(got.Rad[at])) > 0 {
			t.Fatalf("%s: entry %d is %v ± %v, which lacks %.20g", what, at, mid, got.Rad[at], x)
		}
	}
}
