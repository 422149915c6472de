package model

import (
	"errors"
	"path"
	"slices"
	"strings"

	"sdsynth/internal/firmware"
	"sdsynth/internal/opaque"
	"sdsynth/internal/text"
	"sdsynth/model/internal/syntax"
)

// This file resolves the names that imported C declares.

// linkage ties a problem's names to its C.
type linkage struct {
	*translation
	globals map[string]bool // the names of file scope, which no helper may take
	results map[string]bool // the helpers that hold those of calls
	taken   map[string]bool // the names of Cells
}

// cMemory stands for all of the C's variables among what a let has read.
const cMemory = "."

func (r *resolver) imports() {
	if r.parts["import"] == nil {
		return
	}
	sources := firmware.Sources{
		Files: r.files, Folder: path.Dir(r.problem.source.Name),
		Includes: r.overrides.Includes, Defines: r.overrides.Defines,
	}
	f := &translation{Program: firmware.New(sources), Cells: map[*firmware.Var]*Expr{}}
	source := *r.problem.source
	f.origin = position{&source, r.parts["import"][0].Keyword.Offset}
	r.problem.Firmware = opaque.Of(f)
	r.c = &linkage{translation: f, globals: map[string]bool{}, results: map[string]bool{}, taken: map[string]bool{}}
	r.each("import", inConstant, func(d syntax.Decl) {
		name := path.Clean(d.Label.Text)
		if f.Program.Imports(name) {
			r.fail(d.Label.Offset, "", "%q is imported twice", d.Label.Text)
		} else if err := f.Program.Import(name); err != nil && !errors.As(err, &r.err) {
			r.fail(d.Label.Offset, "", "cannot import %q: %v", d.Label.Text, err)
		}
	})
	for _, name := range f.Program.Names() {
		r.c.globals[name] = true
	}
}

func (r *resolver) noteC(fault *text.Error) {
	if r.err == nil {
		r.err = fault
	}
}

func (r *resolver) lookUp(name string) *firmware.Symbol {
	if r.c == nil || r.err != nil {
		return nil
	}
	s, fault := r.c.Program.Lookup(name)
	r.noteC(fault)
	return s
}

func isMember(tree *syntax.Expr) bool {
	return tree.Kind == syntax.Symbol && tree.Text == syntax.Member
}

// symbol returns what a tree names in the C, or nil if it is the problem's own.
func (r *resolver) symbol(tree *syntax.Expr) *firmware.Symbol {
	switch {
	case isMember(tree):
		return r.member(tree.Args[0], tree.Args[1].Token)
	case r.c == nil:
	case tree.Kind == syntax.Name && tree.Args == nil:
		if r.entries[tree.Text] == nil && r.local(tree.Text) == nil && !slices.Contains(builtinNames, tree.Text) {
			return r.lookUp(tree.Text)
		}
	case tree.Kind == syntax.Symbol && tree.Text == syntax.Index:
		if array := r.symbol(tree.Args[0]); array != nil && array.Length() > 0 {
			return array.Element(r.wholeNumber(tree.Args[1], "this index", 0, array.Length()-1))
		}
	}
	return nil
}

// member fails unless it finds one. Only the C has members, so no name of the problem hides their owner.
func (r *resolver) member(ownerTree *syntax.Expr, name syntax.Token) *firmware.Symbol {
	if r.c == nil {
		r.fail(name.Offset, `to use C, write: import "firmware.c"`, "only what is imported has parts such as %q", name.Text)
		return nil
	}
	var owner *firmware.Symbol
	switch isName := ownerTree.Kind == syntax.Name && ownerTree.Args == nil; {
	case isName && ownerTree.Text == "c":
		return r.global(name)
	case isName:
		owner = r.global(ownerTree.Token)
	default:
		owner = r.symbol(ownerTree)
	}
	if owner == nil {
		r.fail(name.Offset, "", "what comes before %q is no struct or function of the C", name.Text)
		return nil
	}
	s, fault := owner.Member(name.Text)
	r.noteC(fault)
	if s == nil {
		r.fail(name.Offset, text.Suggest(name.Text, owner.Members()), "there is no field or static %q in it", name.Text)
	}
	return s
}

func (r *resolver) global(name syntax.Token) *firmware.Symbol {
	s := r.lookUp(name.Text)
	if s == nil {
		r.fail(name.Offset, text.Suggest(name.Text, r.c.Program.Names()), "the C defines no %q", name.Text)
	}
	return s
}

// cellsOf fails unless a symbol is a number or an array of them.
func (r *resolver) cellsOf(tree *syntax.Expr, s *firmware.Symbol) (cells []*firmware.Var, shape []int) {
	if s.IsFunction() {
		r.fail(tree.Start(), "to call it, add ()", "this is a function of the C")
		return nil, nil
	}
	cells, shape = s.Numbers()
	if cells == nil || len(shape) > 2 {
		r.fail(tree.Start(), "name a field or an element, or reach it through a few lines of C",
			"this is not a number, or an array of them with one or two indices")
		return nil, nil
	}
	r.spend(len(cells))
	return cells, shape
}

// imported returns the value of a name of the C.
func (r *resolver) imported(tree *syntax.Expr, s *firmware.Symbol) value {
	if s.Constant != nil {
		return scalar(Number(*s.Constant))
	}
	cells, shape := r.cellsOf(tree, s)
	if cells == nil {
		return scalar(one)
	}
	v := value{shape: shape}
	for _, cell := range cells {
		x := Number(cell.Start)
		// Once the problem is read, each cell that can change has its variable.
		if !cell.ReadOnly && (r.draft != nil || r.c.Cells[cell] != nil) && r.allow(tree.Token, "var", "a variable of the C") {
			x, r.memos.reads[cMemory] = r.cell(cell), true
		}
		if cell.IsBool() {
			x = isSet(x)
		}
		v.cells = append(v.cells, x)
	}
	return v
}

// cell returns the variable of a static, and makes that if need be.
func (r *resolver) cell(static *firmware.Var) *Expr {
	if v := r.c.Cells[static]; v != nil {
		return v
	}
	name := static.Name
	root, _, _ := strings.Cut(arrayOf(name), ".")
	if root == "c" || r.entries[root] != nil || IsKeyword(root) || slices.Contains(builtinNames, root) {
		name = "c." + name
	}
	for r.c.taken[name] || r.helpers[name] {
		name += "_" // another file has a static of the same name
	}
	r.spend(partsPerName)
	v := r.addVar(name)
	r.c.Cells[static], r.c.taken[name] = v, true
	r.booleans[name], r.helpers[name] = static.IsBool(), static.IsPointer()
	r.starts = append(r.starts, start{v, Apply(OpEq, v, Number(static.Start))})
	return v
}

func (r *resolver) suggestGlobal(name string) string {
	if r.c == nil {
		return ""
	}
	return text.Suggest(name, r.c.Program.Names())
}
