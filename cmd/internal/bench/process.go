package bench

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	maxKept   = 1 << 20               // bytes of each output stream
	pollEvery = 10 * time.Millisecond // how often the limits are checked
)

// Limits bound one run.
type Limits struct {
	Time   time.Duration
	Memory int64 // resident bytes of the process and its children; enforced on Linux only
}

// measurement is how a process ended.
type measurement struct {
	stdout, stderr string
	code           int
	exceeded       string // "timeout" or "memout"
	elapsed        time.Duration
	peak           int64
}

// head keeps the start of a stream, so that a chatty solver cannot fill the memory.
type head struct{ kept []byte }

func (h *head) Write(data []byte) (int, error) {
	h.kept = append(h.kept, data[:min(len(data), maxKept-len(h.kept))]...)
	return len(data), nil
}

// measure runs a command in a process group of its own, and ends all of it at a limit.
func measure(ctx context.Context, limits Limits, args ...string) (measurement, error) {
	var m measurement
	var stdout, stderr head
	command := exec.Command(args[0], args[1:]...)
	command.Stdout, command.Stderr = &stdout, &stderr
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.WaitDelay = time.Second // a child that lives on may hold the streams open
	start := time.Now()
	if err := command.Start(); err != nil {
		return m, err
	}
	done := make(chan time.Duration, 1)
	go func() {
		_ = command.Wait() // the exit code says what there is to say
		done <- time.Since(start)
	}()
	kill := func() { _ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	tick := time.NewTicker(pollEvery)
	defer tick.Stop()
	for m.elapsed == 0 {
		select {
		case m.elapsed = <-done:
		case <-tick.C:
			m.peak = max(m.peak, residentTree(command.Process.Pid))
			switch {
			case limits.Memory > 0 && m.peak > limits.Memory:
				m.exceeded = "memout"
			case limits.Time > 0 && time.Since(start) > limits.Time:
				m.exceeded = "timeout"
			}
			if m.exceeded != "" || ctx.Err() != nil {
				kill()
			}
		}
	}
	kill()
	if usage, ok := command.ProcessState.SysUsage().(*syscall.Rusage); ok {
		if runtime.GOOS != "darwin" {
			usage.Maxrss <<= 10 // it is in kibibytes
		}
		m.peak = max(m.peak, usage.Maxrss)
	}
	m.stdout, m.stderr, m.code = string(stdout.kept), string(stderr.kept), command.ProcessState.ExitCode()
	return m, ctx.Err()
}

// Resident returns the memory of a process, or 0 without /proc.
func Resident(pid int) int64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
	if fields := strings.Fields(string(status)); len(fields) > 1 {
		pages, _ := strconv.ParseInt(fields[1], 10, 64)
		return pages * int64(os.Getpagesize())
	}
	return 0
}

// residentTree adds the process's descendants.
func residentTree(pid int) int64 {
	total := Resident(pid)
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", pid))
	for _, list := range lists {
		children, _ := os.ReadFile(list)
		for child := range strings.FieldsSeq(string(children)) {
			if id, err := strconv.Atoi(child); err == nil {
				total += residentTree(id)
			}
		}
	}
	return total
}
