package vector

import (
	"context"
	"math"
	"math/big"
	"testing"

	"pgregory.net/rapid"

	"sdsynth/model"
	"sdsynth/ode/internal/flow"
	"sdsynth/ode/internal/plant"
	"sdsynth/ode/interval"
)

func liftedFaces(p *model.Problem, box []interval.Float) []interval.Float {
	v := New(context.Background(), p, plant.Config{Kept: len(p.States)})
	return v.flow(0, v.free[v.Duration()]).LiftFaces(append(box, flow.FloatBox(v.free[len(box):])...), 0)
}

func TestFacesHoldSampleRuns(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		system := drawPlant(t, 3)
		for i := range system {
			system[i] = append(system[i], monomial{-1, []int{i, i, i}}) // so that it is not affine
		}
		system[0] = append(system[0], monomial{1, []int{1, 1, 1, 1}})
		var box []interval.Float
		var x []*big.Float
		for i := range system {
			lo := float64(rapid.IntRange(-8, 4).Draw(t, "lo")) / 16
			box = append(box, interval.Float{Lo: lo, Hi: lo + float64(rapid.IntRange(0, 8).Draw(t, "width"))/16})
			x = append(x, precise(lo+(box[i].Hi-lo)*rapid.SampledFrom([]float64{0, 1, 0.25}).Draw(t, "start")))
		}
		ends := liftedFaces(parse(t, system.text()+" goal { true }"), box)
		for i, end := range system.run(x, rapid.SampledFrom([]float64{-0.125, 0.125}).Draw(t, "input")) {
			if ends == nil || !flow.SpanOf(ends[i]).Has(exactly(end)) {
				t.Fatalf("x%d = %v is not in %v", i, end, ends)
			}
		}
	})
}

func TestFacesAreTightOnAWideBox(t *testing.T) {
	p := parse(t, "state x, y  mode M { x' = -x^2; y' = -sqrt(y) }  goal { true }")
	ends := liftedFaces(p, []interval.Float{{Lo: 0.1, Hi: 3}, {Lo: 0, Hi: 4}})
	for i, want := range []interval.Float{{Lo: 1.0 / 11, Hi: 0.75}, {Lo: 0, Hi: 2.25}} {
		if got := ends[i]; got.Lo > want.Lo || got.Hi < want.Hi || math.Max(want.Lo-got.Lo, got.Hi-want.Hi) > 0.15 {
			t.Errorf("state %d is in %v, not about %v", i, got, want)
		}
	}
}
