package main

import (
	"context"
	"errors"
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
