package effort

import "fmt"

// OutOfMemory is the cause of a context that has ended at a limit of so many MiB.
type OutOfMemory int64

func (limit OutOfMemory) Error() string {
	return fmt.Sprintf("The memory ran out at %d MiB", int64(limit))
}
