package firmware

import (
	"fmt"
	"slices"

	"modernc.org/cc/v4"

	"sdsynth/internal/text"
)

const maxCells = 100_000 // of one object

// Program is some C files, linked. Its errors are of type *text.Error.
type Program struct {
	shelf     *shelf
	units     []*unit
	externals map[string]*definition
	statics   map[*cc.Declarator]*definition // those within functions
	types     map[cc.Type]*ctype
	literals  map[cc.Node]*object
	top       int // the first free address

	// Traps describes each undefined behaviour that the code may meet. A statement's Trap counts from 1.
	Traps []string
	// tests has those that the translation has come to, and branches the place of each among them.
	tests       []test
	branches    map[cc.Node]int
	discarded   map[cc.Node]bool // the expressions whose values are not used
	enumerators map[*cc.Enumerator]*Expr
	stamp       int // counts the stores of all machines
}

// unit is one file.
type unit struct {
	name        string
	tree        *cc.AST
	definitions map[string]*definition
}

// definition is a function or a static object. Only those that are used are looked at.
type definition struct {
	name        string
	unit        *unit
	declarator  *cc.Declarator
	initialiser *cc.Initializer
	function    *cc.FunctionDefinition
	object      *object
	declaration *cc.Declaration // of a static within a function
}

// refuse ends the present work, which catch turns into an error. The translation recurses too deeply to hand errors back.
func (p *Program) refuse(at cc.Node, format string, args ...any) {
	position := at.Position()
	panic(p.shelf.errorAt(position.Filename, position.Line, position.Column, fmt.Sprintf(format, args...)))
}

func catch(fault **text.Error) {
	switch cause := recover().(type) {
	case nil:
	case *text.Error:
		*fault = cause
	default:
		panic(cause)
	}
}

func (p *Program) where(at cc.Node) string {
	if s, isSite := at.(*site); isSite {
		return s.where
	}
	position := at.Position()
	fault := p.shelf.errorAt(position.Filename, position.Line, position.Column, "")
	return fmt.Sprintf("%s:%d", fault.File, fault.Line)
}

// New returns a program with no files yet.
func New(sources Sources) *Program {
	return &Program{
		shelf:       &shelf{Sources: sources, texts: map[string]*text.Source{}},
		externals:   map[string]*definition{},
		statics:     map[*cc.Declarator]*definition{},
		types:       map[cc.Type]*ctype{},
		literals:    map[cc.Node]*object{},
		top:         1,
		branches:    map[cc.Node]int{},
		discarded:   map[cc.Node]bool{},
		enumerators: map[*cc.Enumerator]*Expr{},
	}
}

// Import adds a file. An error that is not a *text.Error says why it could not be read.
func (p *Program) Import(name string) error {
	fault, unread := p.load(name)
	if fault != nil {
		return fault
	}
	return unread
}

func (p *Program) load(name string) (fault *text.Error, unread error) {
	defer catch(&fault)
	if _, err := p.shelf.text(name); err != nil {
		return nil, err
	}
	tree, fault := p.shelf.parse(name, "")
	if fault == nil {
		p.link(&unit{name: name, tree: tree, definitions: map[string]*definition{}})
	}
	return fault, nil
}

func (p *Program) link(u *unit) {
	var order []string
	internal := map[string]bool{}
	define := func(d *definition) {
		internal[d.name] = internal[d.name] || d.declarator.IsStatic() || d.declarator.IsInline()
		isPrototype := d.function == nil && d.declarator.Type().Kind() == cc.Function
		onlyDeclares := d.function == nil && d.initialiser == nil && (d.declarator.IsExtern() || u.definitions[d.name] != nil)
		if isPrototype || onlyDeclares || d.declarator.IsTypename() {
			return
		}
		u.definitions[d.name], order = d, append(order, d.name)
	}
	for list := u.tree.TranslationUnit; list != nil; list = list.TranslationUnit {
		switch external := list.ExternalDeclaration; external.Case {
		case cc.ExternalDeclarationFuncDef:
			f := external.FunctionDefinition
			d := &definition{name: f.Declarator.Name(), unit: u, declarator: f.Declarator, function: f}
			define(d)
			p.findStatics(d, f.CompoundStatement)
		case cc.ExternalDeclarationDecl:
			for _, item := range declarators(external.Declaration) {
				define(&definition{name: item.Declarator.Name(), unit: u, declarator: item.Declarator, initialiser: item.Initializer})
			}
		}
	}
	for _, name := range order {
		switch d, other := u.definitions[name], p.externals[name]; {
		case internal[name] || name == "__predefined_declarator":
		case other != nil && other != d:
			p.refuse(d.declarator, "%s is already defined at %s", name, p.where(other.declarator))
		default:
			p.externals[name] = d
		}
	}
	p.units = append(p.units, u)
}

func declarators(d *cc.Declaration) (list []*cc.InitDeclarator) {
	for items := d.InitDeclaratorList; items != nil; items = items.InitDeclaratorList {
		list = append(list, items.InitDeclarator)
	}
	return list
}

func (p *Program) findStatics(owner *definition, block *cc.CompoundStatement) {
	var visit func(s *cc.Statement)
	visit = func(s *cc.Statement) {
		switch {
		case s == nil:
		case s.CompoundStatement != nil:
			p.findStatics(owner, s.CompoundStatement)
		case s.LabeledStatement != nil:
			visit(s.LabeledStatement.Statement)
		case s.IterationStatement != nil:
			visit(s.IterationStatement.Statement)
		case s.SelectionStatement != nil:
			visit(s.SelectionStatement.Statement)
			visit(s.SelectionStatement.Statement2)
		}
	}
	for items := block.BlockItemList; items != nil; items = items.BlockItemList {
		visit(items.BlockItem.Statement)
		if items.BlockItem.Declaration == nil {
			continue
		}
		for _, item := range declarators(items.BlockItem.Declaration) {
			if d := item.Declarator; d.IsStatic() {
				static := &definition{name: owner.name + "." + d.Name(), unit: owner.unit, declarator: d, initialiser: item.Initializer}
				for owner.unit.definitions[static.name] != nil {
					static.name += "_" // an inner block has one of the same name
				}
				static.declaration = items.BlockItem.Declaration
				p.statics[d], owner.unit.definitions[static.name] = static, static
			}
		}
	}
}

// resolve returns what a name of file scope means in a file, or nil.
func (p *Program) resolve(u *unit, name string) *definition {
	if d := u.definitions[name]; d != nil {
		return d
	}
	return p.externals[name]
}

// Imports reports whether a file has been imported.
func (p *Program) Imports(name string) bool {
	return slices.ContainsFunc(p.units, func(u *unit) bool { return u.name == name })
}
