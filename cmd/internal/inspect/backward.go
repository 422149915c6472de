package inspect

import (
	"context"
	"fmt"
	"io"
	"strings"

	"sdsynth/bwd"
	"sdsynth/encode"
	"sdsynth/fwd"
)

const (
	summaryNodes = 120     // in a summary, which also stops when a path succeeds
	fullNodes    = 200_000 // in a full listing
	maxIndent    = 24      // levels; deeper nodes are indented no further
)

// Tree is the backward search tree, with its nodes in depth-first order.
type Tree struct {
	Nodes []Node `json:"nodes"`
	// Successful counts the listed paths that reach the start.
	Successful int `json:"successful_paths"`
	// Truncated says that the listing stopped at its limit.
	Truncated bool `json:"truncated"`

	*describer `json:"-"`
	forward    *fwd.Sequence
	limit      int
}

// Node is a labelled node. The sensors and the mode are those of the step that leads to its parent.
type Node struct {
	ID      int             `json:"id"`
	Parent  *int            `json:"parent,omitempty"`
	Step    int             `json:"step"`
	Sensors map[string]bool `json:"sensor,omitempty"`
	Mode    string          `json:"mode,omitempty"`
	Condition
	// Status is "expanded", "successful", "pruned" or "unexplored".
	Status string `json:"status"`
	Cause  string `json:"cause,omitempty"`

	move  string
	depth int
}

// Backward describes the tree for each length of run at which the forward
// approximation meets the goal, or else for the longest.
func Backward(ctx context.Context, s *fwd.System, limits fwd.Limits, full bool, reached func(step int)) (*Tree, error) {
	p := s.Problem
	t := &Tree{describer: newDescriber(s, full), forward: fwd.New(s, limits), limit: summaryNodes}
	if full {
		t.limit = fullNodes
	}
	goal := s.RestrictAll(s.Restrict(nil, fwd.Pair{Cond: s.Controller.Any(), Set: s.Plant.Space()}, p.Goal), p.Always)
	if err := Extend(ctx, t.forward, p.MinSteps, reached); err != nil {
		return nil, err
	}
	for steps := p.MinSteps; steps <= p.MaxSteps && !t.done(); steps++ {
		if err := t.forward.Extend(ctx, steps); err != nil {
			return nil, err
		}
		reached(steps)
		met := s.RestrictAll(t.forward.At(steps), p.Goal)
		if len(met) == 0 && (steps < p.MaxSteps || len(t.Nodes) > 0) {
			continue
		}
		root, label := Node{Step: steps, Condition: t.pairs(goal)}, goal
		switch {
		case len(goal) == 0:
			root.Cause = "no state meets the goal"
		case steps == 0 && len(met) == 0:
			root.Cause, label = "no start state meets the goal", nil
		case steps > 0 && len(t.forward.At(steps-1)) == 0:
			root.Cause, label = "no run lasts this long", nil
		}
		if err := t.visit(ctx, root, label); err != nil {
			return nil, err
		}
	}
	return t, ctx.Err()
}

func (t *Tree) done() bool { return t.Truncated || t.Successful > 0 && !t.full }

func (t *Tree) visit(ctx context.Context, n Node, label []fwd.Pair) error {
	if len(t.Nodes) >= t.limit {
		t.Truncated = t.Truncated || !t.done()
		return nil
	}
	n.ID = len(t.Nodes)
	switch {
	case len(label) == 0:
		n.Status = "pruned"
	case n.Step == 0:
		n.Status = "successful"
		t.Successful++
	case t.done():
		n.Status = "unexplored"
	default:
		n.Status = "expanded"
	}
	t.Nodes = append(t.Nodes, n)
	if n.Status != "expanded" {
		return nil
	}
	branches, err := bwd.Branches(ctx, t.System, label, t.forward.At(n.Step-1))
	for _, b := range branches {
		if err == nil && len(t.Nodes) <= t.limit {
			err = t.visit(ctx, t.child(n, b), b.Label)
		}
	}
	return err
}

func (t *Tree) child(parent Node, b bwd.Branch) Node {
	n := Node{Parent: &parent.ID, Step: parent.Step - 1, depth: parent.depth + 1, Mode: t.Problem.Modes[b.Move.Action.Mode].Name}
	n.Sensors, n.move = t.outcome(b.Move.Outcome)
	n.move += n.Mode
	if len(b.Label) > 0 {
		n.Condition = t.pairs(b.Label)
		return n
	}
	n.Condition = Condition{t.controller(b.Conds), t.plant(b.Set)}
	switch controller, plant := len(b.Conds) == 0, b.Set.Empty(); {
	case controller && plant:
		n.Cause = "neither the controller nor the plant can get there"
	case controller:
		n.Cause = "the controller cannot get there"
	case plant:
		n.Cause = "the plant cannot get there"
	default:
		n.Cause = "the controller and the plant cannot both get there"
	}
	return n
}

func (t *Tree) outcome(o *encode.Outcome) (values map[string]bool, text string) {
	values = map[string]bool{}
	for i, sensor := range t.Problem.Sensors {
		values[sensor.Name] = o.Sensors[i]
		if !o.Sensors[i] {
			text += "not "
		}
		text += sensor.Name + ", "
	}
	return values, text
}

func (t *Tree) summary() string {
	switch {
	case t.Truncated && t.full:
		return fmt.Sprintf("The listing stops at its limit of %d nodes.", t.limit)
	case t.Truncated:
		return fmt.Sprintf("The listing stops at %d nodes; --full goes on.", t.limit)
	case t.Successful == 0:
		return "No path reaches the start."
	case t.full:
		return fmt.Sprintf("Paths that reach the start: %d. Only solve certifies one.", t.Successful)
	}
	return "A path reaches the start; solve certifies it, and --full lists the whole tree."
}

// WriteText prints the tree by indentation.
func (t *Tree) WriteText(w io.Writer) error {
	var b strings.Builder
	for _, n := range t.Nodes {
		move := "goal"
		if n.Parent != nil {
			move = n.move
		}
		fmt.Fprintf(&b, "%sstep %d [%s]  (%s; %s)", strings.Repeat("  ", min(n.depth, maxIndent)), n.Step, move, n.Controller, n.Plant)
		if n.Status != "expanded" {
			b.WriteString("  " + strings.TrimSuffix(n.Status+": "+n.Cause, ": "))
		}
		b.WriteString("\n")
	}
	_, err := fmt.Fprintln(w, b.String()+t.summary())
	return err
}

// WriteDOT prints the tree for Graphviz, with the goal on the right as in the paper.
func (t *Tree) WriteDOT(w io.Writer) error {
	styles := map[string]string{
		"pruned": ", style=dashed, color=firebrick", "successful": ", style=bold, color=darkgreen", "unexplored": ", style=dotted",
	}
	var b strings.Builder
	fmt.Fprintf(&b, "digraph backward {\n  rankdir=RL;\n  label=%s;\n  node [shape=box];\n", dotLabel(t.summary()))
	for _, n := range t.Nodes {
		label := dotLabel(fmt.Sprint("step ", n.Step), n.Controller, n.Plant, n.Cause)
		fmt.Fprintf(&b, "  n%d [label=%s%s];\n", n.ID, label, styles[n.Status])
		if n.Parent != nil {
			fmt.Fprintf(&b, "  n%d -> n%d [label=%s];\n", *n.Parent, n.ID, dotLabel(n.move))
		}
	}
	_, err := io.WriteString(w, b.String()+"}\n")
	return err
}
