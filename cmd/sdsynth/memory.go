package main

import (
	"context"
	"os"
	"runtime/debug"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"sdsynth/cmd/internal/bench"
	"sdsynth/internal/effort"
)

func mebibytes(c *cli.Context) int64 { return int64(min(c.Uint64("memory"), 1<<40)) << 20 }

// withMemoryLimit returns a context that ends once the process holds more than limit bytes, Z3's included.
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
			cancel(effort.OutOfMemory(limit >> 20))
		}()
	}
	return ctx, func() { cancel(nil) }
}

// blameMemory gives each unknown its true reason, where only an interrupt has been seen.
func (a *answer) blameMemory(limit effort.OutOfMemory) {
	for _, part := range append(a.requirements, a) {
		if part.Verdict == "unknown" && !strings.HasPrefix(part.Reason, limit.Error()) {
			part.Reason = limit.Error() + ". Try a higher --memory or fewer steps."
		}
	}
}
