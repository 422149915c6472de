package main

import (
	"context"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// progress shows on a terminal what long work is doing. Elsewhere it shows nothing.
type progress struct {
	activity   atomic.Pointer[string]
	stopping   chan struct{}
	stopped    chan struct{}
	isTerminal bool
}

// progressKey finds a command's progress in its context.
type progressKey struct{}

func progressOf(ctx context.Context) *progress { return ctx.Value(progressKey{}).(*progress) }

func startProgress() *progress {
	p := &progress{stopping: make(chan struct{}), stopped: make(chan struct{})}
	p.isTerminal = term.IsTerminal(int(os.Stderr.Fd())) && os.Getenv("TERM") != "dumb"
	if p.isTerminal {
		p.set("working")
		go p.show(time.Now())
	}
	return p
}

func (p *progress) set(activity string) { p.activity.Store(&activity) }

// count shows which step has been reached.
func (p *progress) count(step, last int) {
	if p.isTerminal {
		p.set(fmt.Sprintf("step %d of %d", step, last))
	}
}

// stop clears the line.
func (p *progress) stop() {
	if p.isTerminal {
		close(p.stopping)
		<-p.stopped
	}
}

// show ignores errors, because a spinner that cannot be drawn is no reason to stop.
func (p *progress) show(start time.Time) {
	defer close(p.stopped)
	var bar *progressbar.ProgressBar
	for wait := time.Second; ; wait = 100 * time.Millisecond {
		select {
		case <-p.stopping:
			if bar != nil {
				_ = bar.Finish()
			}
			return
		case <-time.After(wait):
		}
		if bar == nil {
			bar = progressbar.NewOptions(-1, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSpinnerType(9),
				progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSetElapsedTime(false), progressbar.OptionClearOnFinish())
		}
		line := []rune(time.Since(start).Round(time.Second).String() + "  " + *p.activity.Load())
		if width, _, err := term.GetSize(int(os.Stderr.Fd())); err == nil && width > 8 {
			line = line[:min(len(line), width-8)]
		}
		bar.Describe(string(line))
		_ = bar.Add(1)
	}
}
