package loop

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"sdsynth/ode/internal/jet"
)

const workPerCore = 60_000 // the least that pays for waking another core

// worker does the work on one item at a time: a piece, or some that are to be joined.
type worker struct {
	*machine
	arena
	simplex   simplex
	scratch   []float64
	flowSlots []*value
	sites     []site
	site      int
	moves     []span

	steppers map[stepperKey]*jet.Stepper
	// stiff says that the present flow has had a stiff substep.
	stiff bool

	piece             *piece
	substep, polyStep float64
	// tick and made give new generators names that do not depend on which worker has the item.
	tick, made uint64
	// work estimates time, in units of a few nanoseconds. Each operation adds its own rough cost. Unlike a clock, that repeats exactly.
	work    int
	failure error
}

func (w *worker) fail(err error) {
	if w.failure == nil {
		w.failure = err
	}
}

// inParallel does some items on as many cores as pays. No result depends on how many those are.
func (l *Plant) inParallel(items, perItem int, task func(w *worker, item int)) {
	cores := max(1, min(runtime.GOMAXPROCS(0), items, items*perItem/workPerCore))
	for len(l.workers) < cores {
		l.workers = append(l.workers, &worker{machine: l.machine, steppers: map[stepperKey]*jet.Stepper{}})
	}
	var next, work atomic.Int64
	var done sync.WaitGroup
	var crash atomic.Pointer[string]
	done.Add(items)
	one := func(w *worker, item int) {
		defer done.Done()
		// A panic is raised again on the caller's goroutine, where the solver turns it into unknown.
		defer func() {
			if cause := recover(); cause != nil {
				report := fmt.Sprintf("%v\n%s", cause, debug.Stack())
				crash.Store(&report)
			}
		}()
		w.begin(l.tick)
		task(w, item)
		work.Add(int64(w.work))
	}
	// A helper that starts late finds no item left, and never touches its worker.
	help := func(w *worker) {
		for item := int(next.Add(1)) - 1; item < items; item = int(next.Add(1)) - 1 {
			one(w, item)
		}
	}
	for _, w := range l.workers[1:cores] {
		go help(w)
	}
	help(l.workers[0])
	done.Wait()
	if cause := crash.Load(); cause != nil {
		panic(*cause)
	}
	l.work += int(work.Load())
}

func (w *worker) begin(tick uint64) {
	w.reset()
	w.tick, w.made, w.work, w.failure = tick, 0, 0, nil
	if len(w.flowSlots) < w.slots {
		w.flowSlots = make([]*value, w.slots)
	}
}
