// Package hybrid lets answers speak of an event-triggered automaton in its own terms, and not in those of its translation.
package hybrid

import (
	"fmt"
	"slices"
)

// Origin is what an answer needs to know of the automaton. Each step of the translation is one flow.
type Origin struct {
	// Names has the variables that the file declares, as the translation spells them. All other names are the translation's own.
	Names []string
	// Modes has the number of each mode, and Goal the goals as the file has them.
	Modes []int
	Goal  string
	// Blocked names the variable that is set when a flow ends where no jump is enabled.
	Blocked string
}

// Shows reports whether a name is the user's own. Every name is, if there is no origin.
func (o *Origin) Shows(name string) bool { return o == nil || slices.Contains(o.Names, name) }

// Jumps writes a range of numbers of flows as one of jumps.
func Jumps(leastFlows, mostFlows int) string {
	switch least, most := max(leastFlows-1, 0), max(mostFlows-1, 0); {
	case least != most:
		return fmt.Sprintf("%d to %d jumps", least, most)
	case least == 1:
		return "1 jump"
	default:
		return fmt.Sprintf("%d jumps", least)
	}
}
