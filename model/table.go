package model

import (
	"errors"
	"io/fs"
	"path"

	"sdsynth/internal/sheet"
	"sdsynth/internal/text"
	"sdsynth/model/internal/syntax"
)

// This file has tables: reading them from files, and interpolating in them.

const maxTableBytes = 32 << 20

// table resolves interp(x, xs, ys) and interp2(x, y, xs, ys, zs).
func (r *resolver) table(call *syntax.Expr, args []value) value {
	axes := len(args) / 2
	points, grids, heights := args[:axes], args[axes:2*axes], args[2*axes]
	like, count := value{}, 1
	for k, grid := range grids {
		r.checkGrid(call.Args[axes+k], grid)
		like.shape = append(like.shape, len(grid.cells))
		count *= len(grid.cells)
	}
	like.cells = make([]*Expr, min(count, maxElements+1))
	if len(heights.cells) == 1 || !heights.fits(like) {
		r.fail(call.Args[2*axes].Start(), "", "expected %v, to go with the breakpoints, but found %v", like, heights)
	}
	return r.elementwise(call, points, func(at []*Expr) *Expr {
		r.spend(partsPerHeight * len(heights.cells))
		if r.err != nil {
			return one
		}
		x := r.share("part", at[0])
		if axes == 1 {
			return r.interpolate(x, grids[0].cells, func(i int) *Expr { return heights.cells[i] })
		}
		y := r.share("part", at[1])
		return r.interpolate(x, grids[0].cells, func(i int) *Expr {
			return r.interpolate(y, grids[1].cells, func(j int) *Expr { return heights.cells[i*like.shape[1]+j] })
		})
	})
}

func (r *resolver) checkGrid(tree *syntax.Expr, grid value) {
	if !grid.isVector() || len(grid.cells) < 2 {
		r.fail(tree.Start(), "", "expected a vector of two or more breakpoints, found %v", grid)
	}
	r.spend(len(grid.cells))
	for i := 1; i < len(grid.cells) && r.err == nil; i++ {
		before, x := grid.cells[i-1], grid.cells[i]
		switch gap := minus(x, before); {
		case !gap.IsConstant():
			r.fail(tree.Start(), "", "the breakpoints must be constant")
		case gap.Op == OpNumber && gap.Value.Sign() <= 0, gap.Op != OpNumber && !(gap.estimate() > 1e-9*max(x.estimate(), -x.estimate())):
			r.fail(tree.Start(), "", "the breakpoints must ascend, but element %d is %v, after %v", i, x, before)
		}
	}
}

// interpolate finds the segment by bisection in the controller, so a long table costs few tests. Elsewhere it adds up a ramp for each segment.
func (r *resolver) interpolate(x *Expr, grid []*Expr, height func(int) *Expr) *Expr {
	rise := func(i int, x, from, to *Expr) *Expr {
		return times(Apply(OpDiv, minus(to, from), minus(grid[i+1], grid[i])), minus(x, grid[i]))
	}
	if r.at != inController || x.IsConstant() {
		from := height(0)
		sum := from
		for i := range grid[1:] {
			to := height(i + 1)
			sum, from = plus(sum, rise(i, clamp(x, grid[i], grid[i+1]), from, to)), to
		}
		return sum
	}
	result := r.helper("lookup")
	r.emit(bisect(x, grid, 0, func(passed int) []Stmt {
		return r.branch(func() {
			y := height(max(passed-1, 0))
			if passed > 0 && passed < len(grid) {
				y = plus(y, rise(passed-1, x, y, height(passed)))
			}
			r.emit(assignment(result, y)...)
		})
	})...)
	return result
}

// load reads a table of numbers. A single row or column is a vector.
func (r *resolver) load(name *syntax.Expr) value {
	switch {
	case name.Kind != syntax.String:
		return scalar(r.fail(name.Start(), `write load("table.csv")`, "expected the name of a file, in quotes"))
	case r.at != inConstant:
		return scalar(r.fail(name.Offset, `write: const A = load("table.csv")`, "%s cannot load a table", r.at.name))
	}
	data, err := readTable(r.files, name.Text)
	if err != nil {
		return scalar(r.fail(name.Offset, "", "cannot load %q: %v", name.Text, err))
	}
	r.spend(len(data) / 8)
	rows, fault := sheet.Numbers(&text.Source{Name: name.Text, Text: sheet.Decode(data)}, maxElements)
	if fault != nil {
		if r.err == nil {
			r.err = fault
		}
		return scalar(one)
	}
	v := value{shape: []int{len(rows), len(rows[0])}, isRow: len(rows) == 1}
	for _, row := range rows {
		for _, x := range row {
			v.cells = append(v.cells, Number(x))
		}
	}
	if v.isVector() {
		v.shape = []int{len(v.cells)}
	}
	return v
}

func readTable(files fs.FS, name string) ([]byte, error) {
	name = path.Clean(name)
	if files != nil && !fs.ValidPath(name) {
		return nil, errors.New("it must be in the problem's folder, or below it")
	}
	return text.ReadFile(files, name, maxTableBytes)
}
