package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"time"

	"github.com/urfave/cli/v2"

	"sdsynth/cmd/internal/bench"
)

var errMemory = errors.New("out of memory")

func mebibytes(c *cli.Context) int64 { return int64(min(c.Uint64("memory"), 1<<40)) << 20 }

// withMemoryLimit returns a context that ends with errMemory once the process holds more than limit bytes, Z3's included.
func withMemoryLimit(ctx context.Context, limit int64) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	if limit > 0 {
		debug.SetMemoryLimit(limit - limit/4) // so that garbage is not what reaches the limit
		go func() {
			tick := time.NewTicker(20 * time.Millisecond)
			defer tick.Stop()
			for bench.Resident(os.Getpid()) <= limit {
				select {
				case <-ctx.Done():
					return
				case <-tick.C:
				}
			}
			cancel(errMemory)
		}()
	}
	return ctx, func() { cancel(nil) }
}

// blameMemory gives each unknown its true reason, where the solver has seen only an interrupt.
func (a *answer) blameMemory(c *cli.Context) {
	for _, part := range append(a.requirements, a) {
		if part.Verdict == "unknown" {
			part.Reason = fmt.Sprintf("The memory ran out at %d MiB. Try a higher --memory or fewer steps.", c.Uint64("memory"))
		}
	}
}
