package native

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"

	"sdsynth/internal/firmware"
	"sdsynth/internal/opaque"
	"sdsynth/model"
)

// Program is compiled C at work.
type Program struct {
	process *exec.Cmd
	orders  io.WriteCloser
	pipe    *os.File
	replies *bufio.Scanner
}

// Compile builds and starts a problem's C, with some more flags for cc. It leaves no file behind.
func Compile(ctx context.Context, p *model.Problem, flags ...string) (_ *Program, err error) {
	folder, err := os.MkdirTemp("", "sdsynth-native-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	f := opaque.Open(p.Firmware)
	// Functions that the controller never calls may need hardware's, which the linker must not miss.
	binary := filepath.Join(folder, "firmware")
	args := append([]string{"-w", "-fsigned-char", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections", "-o", binary}, flags...)
	for i, text := range f.Program.Compilable(f.Calls(), f.Statics()) {
		name := filepath.Join(folder, fmt.Sprintf("part%d.c", i))
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			return nil, err
		}
		args = append(args, name)
	}
	if output, err := exec.CommandContext(ctx, "cc", append(args, "-lm")...).CombinedOutput(); err != nil {
		return nil, fmt.Errorf("cannot compile the C with cc: %w\n%.2000s", err, output)
	}
	return start(exec.CommandContext(ctx, binary))
}

func start(process *exec.Cmd) (*Program, error) {
	orders, err := process.StdinPipe()
	if err != nil {
		return nil, err
	}
	pipe, end, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	process.ExtraFiles = []*os.File{end}
	if err := errors.Join(process.Start(), end.Close()); err != nil {
		return nil, errors.Join(err, pipe.Close())
	}
	replies := bufio.NewScanner(pipe)
	replies.Buffer(nil, 1<<24)
	return &Program{process, orders, pipe, replies}, nil
}

// Close stops the program.
func (p *Program) Close() {
	_ = errors.Join(p.process.Process.Kill(), p.process.Wait(), p.pipe.Close()) // it may have ended already
}

// ErrCrashed says that the program has ended by itself.
var ErrCrashed = errors.New("the compiled code has crashed")

// Perform makes one of the firmware's requests.
func (p *Program) Perform(request int, args []float64) (reply Reply, err error) {
	order := fmt.Sprint(request, len(args))
	for _, x := range args {
		order += fmt.Sprintf(" %x", x)
	}
	if _, err := fmt.Fprintln(p.orders, order); err != nil {
		return reply, ErrCrashed
	}
	for p.replies.Scan() {
		var numbers []float64
		for word := range strings.FieldsSeq(p.replies.Text()) {
			x, err := strconv.ParseFloat(word, 64)
			if err != nil || !areFinite(x) {
				return reply, errors.New("the compiled code has a value that is not finite")
			}
			numbers = append(numbers, x)
		}
		switch {
		case len(numbers) < 2:
			return reply, ErrCrashed
		case numbers[0] < 0:
			reply.Result, reply.Cells = numbers[1], numbers[2:]
			return reply, nil
		}
		reply.Ways = append(reply.Ways, firmware.Way{Test: int(numbers[0]), Value: numbers[1]})
	}
	return reply, ErrCrashed
}
