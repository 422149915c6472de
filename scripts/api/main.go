// Command api describes the exported API of the module in the current folder, or checks it against earlier descriptions.
//
//	api                   prints the description
//	api APIDIFF FILE...   fails on a change that is incompatible with any of the files
package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "api:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) == 1 {
		return errors.New("no description to check against")
	}
	current, err := describe(".")
	if err != nil {
		return err
	}
	if len(args) == 0 {
		_, err = os.Stdout.Write(current)
		return err
	}
	for _, file := range args[1:] {
		released, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		changes, err := incompatible(args[0], released, current)
		if err != nil {
			return err
		}
		if changes != "" {
			return fmt.Errorf("these changes break programs written against %s:\n%s", file, changes)
		}
		fmt.Println("compatible with", file)
	}
	return nil
}

// incompatible returns apidiff's list of breaking changes. Its exit code does not say whether there are any.
func incompatible(apidiff string, released, current []byte) (string, error) {
	folder, err := os.MkdirTemp("", "api")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	// An assembly file lets a package declare functions without bodies.
	err = writeFiles(folder, map[string][]byte{
		"go.mod":     []byte("module api\ngo 1.24\n"),
		"old/api.go": released,
		"old/api.s":  nil,
		"new/api.go": current,
		"new/api.s":  nil,
	})
	if err != nil {
		return "", err
	}
	changes, err := output(folder, apidiff, "-incompatible", "./old", "./new")
	return string(changes), err
}

func writeFiles(folder string, files map[string][]byte) error {
	for name, data := range files {
		path := filepath.Join(folder, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return err
		}
		if err := os.WriteFile(path, data, 0o600); err != nil {
			return err
		}
	}
	return nil
}

func output(folder, program string, args ...string) ([]byte, error) {
	var complaint bytes.Buffer
	command := exec.Command(program, args...)
	command.Dir = folder
	command.Stderr = &complaint
	out, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", program, err, &complaint)
	}
	return out, nil
}
