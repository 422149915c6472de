// Package benchmarks holds the problems that sdsynth is measured on, with their verdicts in expected.tsv.
package benchmarks

import "embed"

//go:generate go run ./internal/families families

// Problems has the problems that "sdsynth example" offers, in folders by class.
//
//go:embed paper scalar multi analog
var Problems embed.FS
