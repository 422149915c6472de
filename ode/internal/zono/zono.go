// Package zono holds sets that do not wrap: polynomial zonotopes.
//
// Each coordinate is a Taylor model in a few symbols, plus a linear function of
// many more, the generators. All range over [-1, 1]. Linear maps act on this exactly.
package zono

import (
	"math"
	"slices"

	"sdsynth/internal/midrad"
	"sdsynth/ode/internal/tm"
	"sdsynth/ode/interval"
)

const (
	huge                          = 1e150   // below this, no product of two overflows
	underflow                     = 1e-300  // stands for products that underflow to nothing
	leastRadius                   = 1e-280  // of a row that has a scale
	contractRounding              = 0x1p-40 // covers the rounding of a symbol's new end
	usefulReach                   = 1.9     // a symbol is narrowed only to less than this, of its range of 2
	curvatureWeight               = 8       // of a symbol's nonlinear terms, against its linear ones
	roundingRatio                 = 1e8     // a row whose size is so many times its radius is wide by rounding alone
	promotionRatio, leastPromoted = 8, 1e-3 // a generator takes a symbol that it outweighs so many times, and by this much
)

// Row is one coordinate. The zero value is 0. Values are immutable.
type Row struct {
	Poly tm.Model
	G    []float64 // may stop early
}

// Loose returns a row that is anywhere in x, whatever the others are.
func Loose(x interval.Float) Row { return Row{Poly: tm.Const(x)} }

func (r Row) spread() (sum float64) {
	for _, g := range r.G {
		sum += math.Abs(g)
	}
	return midrad.Up(sum)
}

// Range encloses the row's values.
func (r Row) Range() interval.Float {
	spread := r.spread()
	return r.Poly.Float().Add(interval.Float{Lo: -spread, Hi: spread})
}

// Bounded reports whether the row says anything.
func (r Row) Bounded() bool { return r.Poly.R < math.MaxFloat64 && r.Range().Mag() < huge }

// Zonotope is a list of rows over the same symbols.
type Zonotope []Row

// Generators returns the number of generators.
func (z Zonotope) Generators() (n int) {
	for _, r := range z {
		n = max(n, len(r.G))
	}
	return n
}

// Ranges encloses each row.
func (z Zonotope) Ranges() []interval.Float {
	box := make([]interval.Float, len(z))
	for i, r := range z {
		box[i] = r.Range()
	}
	return box
}

// Combine encloses base + the sum of weights[i] * z[i].
func (z Zonotope) Combine(base tm.Model, weights []interval.Float) Row {
	mids, models := append(make([]float64, 0, len(weights)+1), 1), append(make([]tm.Model, 0, len(weights)+1), base)
	var g []float64
	size, doubt := 0.0, 0.0
	for i, weight := range weights {
		if weight == (interval.Float{}) {
			continue
		}
		r := z[i]
		mid, radius := midrad.Split(weight)
		mids, models = append(mids, mid), append(models, r.Poly)
		if len(r.G) > len(g) {
			g = append(g, make([]float64, len(r.G)-len(g))...)
		}
		spread := 0.0
		for j, x := range r.G {
			g[j] += mid * x
			spread += math.Abs(x)
		}
		size += math.Abs(mid)*spread + min(spread, underflow)
		if reach := r.Poly.Norm() + r.Poly.R + spread; radius > 0 && reach != 0 {
			doubt += radius*reach + underflow
		}
	}
	sum := tm.Sum(mids, models)
	sum.R = midrad.Up(sum.R + doubt + midrad.Slop(len(mids), midrad.Up(size)))
	return Row{sum, g}
}

// Polys returns the Taylor models of the rows.
func (z Zonotope) Polys() []tm.Model {
	polys := make([]tm.Model, len(z))
	for i, r := range z {
		polys[i] = r.Poly
	}
	return polys
}

// Linear returns the rows without their Taylor models.
func (z Zonotope) Linear() Zonotope {
	linear := make(Zonotope, len(z))
	for i, r := range z {
		linear[i].G = r.G
	}
	return linear
}

// Seal turns each row's error into a generator, so that later maps carry it without wrapping.
func (z Zonotope) Seal() Zonotope { return z.SealAbove(0) }

// SealAbove leaves alone an error of less than some share of its row's centre.
func (z Zonotope) SealAbove(share float64) Zonotope {
	out, n := slices.Clone(z), z.Generators()
	for i, r := range z {
		if r.Poly.R > share*math.Abs(r.Poly.Centre()) && r.Bounded() {
			out[i].G = make([]float64, n+1)
			copy(out[i].G, r.G)
			out[i].G[n], out[i].Poly.R, n = r.Poly.R, 0, n+1
		}
	}
	return out
}

// Scales returns for each row the reciprocal of its radius, or 0 if that is 0 or unbounded.
// Sizes are compared in these units, because states may differ in scale by any factor.
func (z Zonotope) Scales() []float64 {
	scales := make([]float64, len(z))
	for i, r := range z {
		if _, radius := midrad.Split(r.Range()); radius > leastRadius && r.Bounded() {
			scales[i] = 1 / radius
		}
	}
	return scales
}

// Column returns the linear coefficients of a symbol. The Taylor models' symbols count from -1 down.
func (z Zonotope) Column(symbol int) []float64 {
	column := make([]float64, len(z))
	for i, r := range z {
		column[i] = r.coef(symbol)
	}
	return column
}

func (r Row) coef(symbol int) float64 {
	switch {
	case symbol < 0:
		return r.Poly.Linear(^symbol)
	case symbol < len(r.G):
		return r.G[symbol]
	}
	return 0
}

// size measures a symbol's linear part.
func (z Zonotope) size(symbol int, scales []float64) (sum float64) {
	for i, r := range z {
		if scales[i] > 0 {
			x := r.coef(symbol) * scales[i]
			sum += x * x
		}
	}
	return math.Sqrt(sum)
}

// Narrow confines a symbol to [lo, hi], within [-1, 1].
func (z Zonotope) Narrow(symbol int, lo, hi float64) Zonotope {
	mid, radius := midrad.Split(interval.Float{Lo: lo, Hi: hi})
	out := slices.Clone(z)
	for i, r := range z {
		switch g := r.coef(symbol); {
		case symbol < 0:
			out[i].Poly = r.Poly.Narrow(^symbol, mid, radius)
		case g != 0:
			shift := interval.Float{Lo: g, Hi: g}.Mul(interval.Float{Lo: mid, Hi: mid})
			out[i] = Row{r.Poly.Add(tm.Const(shift)), slices.Clone(r.G)}
			out[i].G[symbol] = g * radius
			out[i].Poly.R = midrad.Up(out[i].Poly.R + midrad.Slop(1, math.Abs(g)))
		}
	}
	return out
}

// Contract narrows the symbols as far as a·z <= bound allows, one at a time.
func (z Zonotope) Contract(a []interval.Float, bound float64, symbols int) Zonotope {
	row := z.Combine(tm.Model{}, a)
	slack := interval.Float{Lo: bound, Hi: bound}.Sub(row.Range()).Hi
	for symbol := -symbols; symbol < len(row.G) && slack >= 0; symbol++ {
		g := row.coef(symbol)
		// Moving the symbol from its best end uses up the slack at the rate |g|.
		if reach := slack/math.Abs(g)*(1+contractRounding) + contractRounding; reach < usefulReach && g > 0 {
			z = z.Narrow(symbol, -1, reach-1)
		} else if reach < usefulReach {
			z = z.Narrow(symbol, 1-reach, 1)
		}
	}
	return z
}

// Halves splits z along the symbol that does most to bend it or, if it is straight, to widen it.
func (z Zonotope) Halves(symbols int) (halves [2]Zonotope, ok bool) {
	scales := z.Scales()
	best, bestScore := 0, 0.0
	for symbol := -symbols; symbol < z.Generators(); symbol++ {
		score := z.size(symbol, scales)
		for i := 0; i < len(z) && symbol < 0; i++ {
			score += curvatureWeight * scales[i] * z[i].Poly.Curvature(^symbol)
		}
		if score > bestScore {
			best, bestScore = symbol, score
		}
	}
	if bestScore == 0 {
		return halves, false
	}
	return [2]Zonotope{z.Narrow(best, -1, 0), z.Narrow(best, 0, 1)}, true
}

// Promote gives the Taylor models' symbols to the largest generators, where these outweigh them.
func (z Zonotope) Promote(basis *tm.Basis) Zonotope {
	scales := z.Scales()
	for i, r := range z {
		if r.Range().Mag()*scales[i] > roundingRatio {
			scales[i] = 0 // only rounding makes this row wide
		}
	}
	sizes := make([]float64, z.Generators())
	for j := range sizes {
		sizes[j] = z.size(j, scales)
	}
	for symbol := 0; symbol < basis.Symbols && len(sizes) > 0; symbol++ {
		j, held := slices.Index(sizes, slices.Max(sizes)), z.size(^symbol, scales)
		for i, r := range z {
			held += curvatureWeight * scales[i] * r.Poly.Curvature(symbol)
		}
		if sizes[j] <= promotionRatio*held+leastPromoted {
			continue
		}
		sizes[j], z = 0, slices.Clone(z)
		for i, r := range z {
			g := append(slices.Clone(r.G), make([]float64, max(0, j+1-len(r.G)))...)
			g[j] = r.Poly.Linear(symbol)
			z[i] = Row{r.Poly.Without(symbol).With(basis, symbol, r.coef(j)), g}
		}
	}
	return z
}
