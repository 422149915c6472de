package main

import (
	"fmt"

	"sdsynth/synth"
)

type stats struct {
	Seconds    float64 `json:"seconds"`
	Forward    float64 `json:"forward_seconds"`
	Backward   float64 `json:"backward_seconds"`
	Synthesis  float64 `json:"synthesis_seconds"`
	Rounds     int     `json:"rounds"`
	Nodes      int     `json:"nodes"`
	Backtracks int     `json:"backtracks"`
	Z3Calls    int     `json:"z3_calls"`
	Cells      int     `json:"cells,omitempty"`
}

func statsOf(s synth.Stats) *stats {
	return &stats{
		Seconds: s.Total.Seconds(), Forward: s.Forward.Seconds(), Backward: s.Backward.Seconds(), Synthesis: s.Synthesis.Seconds(),
		Rounds: s.Rounds, Nodes: s.Nodes, Backtracks: s.Backtracks, Z3Calls: s.Z3Calls, Cells: s.Cells,
	}
}

func (s *stats) String() string {
	text := fmt.Sprintf("time: %.3f s (forward %.3f, backward %.3f, synthesis %.3f)\nrounds: %d, nodes: %d, backtracks: %d, Z3 calls: %d",
		s.Seconds, s.Forward, s.Backward, s.Synthesis, s.Rounds, s.Nodes, s.Backtracks, s.Z3Calls)
	if s.Cells > 0 {
		text += fmt.Sprintf(", cells: %d", s.Cells)
	}
	return text
}

func (s *stats) rows() [][2]string {
	if s == nil {
		return nil
	}
	seconds := func(x float64) string { return fmt.Sprintf("%.3f s", x) }
	return [][2]string{
		{"Time", seconds(s.Seconds)}, {"Forward approximation", seconds(s.Forward)}, {"Backward search", seconds(s.Backward)},
		{"Picking and replay", seconds(s.Synthesis)}, {"Rounds", fmt.Sprint(s.Rounds)}, {"Nodes", fmt.Sprint(s.Nodes)},
		{"Backtracks", fmt.Sprint(s.Backtracks)}, {"Z3 calls", fmt.Sprint(s.Z3Calls)},
	}
}
