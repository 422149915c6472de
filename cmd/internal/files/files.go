// Package files reads inputs within a limit, and writes outputs whole or not at all.
package files

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

// Limits on the size of a file.
const (
	MaxProblem = 16 << 20
	MaxWitness = 1 << 30
)

// Read returns the contents of a file, or of standard input for "-", and the name to use in errors.
func Read(path string, limit int64) (name string, data []byte, err error) {
	name, file := "<stdin>", os.Stdin
	if path != "-" {
		file, err = os.Open(path)
		if err != nil {
			return path, nil, describe("read", path, err)
		}
		defer func() { _ = file.Close() }()
		name = path
	}
	data, err = io.ReadAll(io.LimitReader(file, limit+1))
	if err != nil {
		return name, nil, describe("read", name, err)
	}
	if int64(len(data)) > limit {
		return name, nil, fmt.Errorf("%s is larger than the limit of %d MiB", name, limit>>20)
	}
	return name, data, nil
}

// describe drops the names of system calls and temporary files from an error.
func describe(verb, path string, err error) error {
	var pathErr *fs.PathError
	var linkErr *os.LinkError
	if errors.As(err, &pathErr) {
		err = pathErr.Err
	} else if errors.As(err, &linkErr) {
		err = linkErr.Err
	}
	return fmt.Errorf("cannot %s %s: %w", verb, path, err)
}

// CheckOutputs finds, before any long work, outputs that cannot be written or
// would replace an input or each other. Empty paths are skipped.
func CheckOutputs(outputs []string, inputs ...string) error {
	taken := map[string]bool{}
	for _, path := range outputs {
		if path == "" || path == "-" {
			continue
		}
		target, _ := filepath.Abs(resolve(path))
		if taken[target] {
			return fmt.Errorf("two outputs go to %s", path)
		}
		taken[target] = true
		if _, err := os.Stat(filepath.Dir(target) + string(filepath.Separator)); err != nil {
			return describe("write", path, err)
		}
		info, err := os.Stat(path)
		if err == nil && info.IsDir() {
			return fmt.Errorf("cannot write %s: it is a folder", path)
		}
		for _, input := range inputs {
			other, _ := os.Stat(input)
			if input == "-" {
				other, _ = os.Stdin.Stat()
			}
			if err == nil && info.Mode().IsRegular() && os.SameFile(info, other) {
				return fmt.Errorf("refusing to overwrite the input file %s", path)
			}
		}
	}
	return nil
}

func resolve(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// Write replaces a file by what write produces, or leaves it as it was. The path "-" is standard output.
func Write(path string, write func(io.Writer) error) error {
	if path == "-" {
		return buffered(os.Stdout, write)
	}
	if err := replace(path, write); err != nil {
		return describe("write", path, err)
	}
	return nil
}

// drafts knows the temporary file that is being written.
var drafts struct {
	sync.Mutex
	latest string
}

// Abandon removes the draft of an unfinished Write, and lets no other begin. The process must end after it.
func Abandon() {
	drafts.Lock()
	_ = os.Remove(drafts.latest) // it is gone if it was finished
}

func newDraft(folder string) (*os.File, error) {
	drafts.Lock()
	defer drafts.Unlock()
	file, err := os.CreateTemp(folder, ".sdsynth-*")
	if err == nil {
		drafts.latest = file.Name()
	}
	return file, err
}

func replace(path string, write func(io.Writer) error) error {
	mode := fs.FileMode(0o644)
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		// A device or a pipe must stay what it is.
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(buffered(file, write), file.Close())
	} else if err == nil {
		mode = info.Mode().Perm()
	}
	path = resolve(path)
	file, err := newDraft(filepath.Dir(path))
	if err != nil {
		return err
	}
	err = errors.Join(buffered(file, write), file.Chmod(mode), file.Close())
	if err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(file.Name())
	}
	return err
}

func buffered(file io.Writer, write func(io.Writer) error) error {
	w := bufio.NewWriter(file)
	if err := write(w); err != nil {
		return err
	}
	return w.Flush()
}
