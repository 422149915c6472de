package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"sdsynth/cmd/internal/files"
)

// dump writes Z3's queries to numbered files.
type dump struct {
	folder string
	count  int
	err    error
}

func newDump(folder string) (*dump, error) {
	if folder == "" {
		return &dump{}, nil
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return nil, fmt.Errorf("--dump-smt: %w", err)
	}
	d := &dump{folder: folder}
	if _, err := os.Lstat(d.path(1)); err == nil {
		return nil, fmt.Errorf("--dump-smt: %s already holds queries; remove them or choose another folder", folder)
	}
	return d, nil
}

func (d *dump) path(n int) string { return filepath.Join(d.folder, fmt.Sprintf("query-%06d.smt2", n)) }

func (d *dump) add(script string) {
	d.count++
	if d.err == nil {
		d.err = files.Write(d.path(d.count), func(w io.Writer) error { return lines(w, script[:len(script)-1]) })
	}
}
