// Package opaque carries a value through the public API, which would otherwise have to keep all that the value shows.
package opaque

// Box has nothing that other modules can use.
type Box[T any] struct{ value *T }

// Of wraps a value.
func Of[T any](value *T) *Box[T] { return &Box[T]{value} }

// Open returns the value, or nil for no box.
func Open[T any](box *Box[T]) *T {
	if box == nil {
		return nil
	}
	return box.value
}
