package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"sdsynth/benchmarks"
	"sdsynth/cmd/internal/files"
	"sdsynth/cmd/internal/table"
	"sdsynth/internal/text"
)

func exampleCommand() *cli.Command {
	return &cli.Command{
		Name: "example", ArgsUsage: "[NAME]", Usage: "list the built-in problems, or print one to start from",
		Description: "Examples:\n   sdsynth example\n   sdsynth example count-brake > car.sds",
		Action:      example,
	}
}

func example(c *cli.Context) error {
	var names, texts []string
	for _, folder := range []string{"paper", "scalar", "multi", "analog"} {
		paths, _ := fs.Glob(benchmarks.Problems, folder+"/*.sds")
		for _, file := range paths {
			data, _ := benchmarks.Problems.ReadFile(file) // it is built in
			names, texts = append(names, strings.TrimSuffix(path.Base(file), ".sds")), append(texts, string(data))
		}
	}
	wanted := strings.TrimSuffix(c.Args().First(), ".sds")
	i := slices.Index(names, wanted)
	switch {
	case c.NArg() > 1:
		return errors.New("usage: sdsynth example [NAME]")
	case c.NArg() == 1 && i < 0:
		return fmt.Errorf("there is no example %q; %s", wanted, cmp.Or(text.Suggest(wanted, names), `"sdsynth example" lists them`))
	}
	return files.Write("-", func(w io.Writer) error {
		if i >= 0 {
			return lines(w, strings.TrimSpace(texts[i]))
		}
		return table.Write(w, []string{"name", "problem"}, len(names), true, func(i int) []string {
			summary, _, _ := strings.Cut(strings.TrimPrefix(texts[i], "# "), "\n")
			return []string{names[i], summary}
		})
	})
}

func completionCommand() *cli.Command {
	return &cli.Command{
		Name: "completion", ArgsUsage: "SHELL", Usage: "print a completion script for bash, zsh or fish",
		Description: "Examples:\n   source <(sdsynth completion bash)\n   sdsynth completion fish | source",
		Action:      completion,
	}
}

const bashCompletion = `_sdsynth() {
  local word=${COMP_WORDS[COMP_CWORD]} choices=
  case $COMP_CWORD/${COMP_WORDS[COMP_CWORD-1]}/${COMP_WORDS[1]}/$word in
    1/*) choices="%s" ;;
    */--strategy/*) choices="robustness volume random" ;;
    */--to/*) choices="z3 dreal drh sds" ;;
    2/completion/*) choices="bash zsh fish" ;;
    2/example/*) choices=$(sdsynth example | sed '1d; s/ .*//') ;;
%s  esac
  COMPREPLY=($(compgen -W "$choices" -- "$word"))
}
complete -o default -F _sdsynth sdsynth`

func completion(c *cli.Context) error {
	var commands []string
	var cases strings.Builder
	for _, command := range c.App.VisibleCommands() {
		options := []string{"--help"}
		for _, flag := range command.VisibleFlags() {
			options = append(options, dashed(flag.Names()[0]))
		}
		commands = append(commands, command.Name)
		fmt.Fprintf(&cases, "    */*/%s/-*) choices=%q ;;\n", command.Name, strings.Join(options, " "))
	}
	script := fmt.Sprintf(bashCompletion, strings.Join(commands, " "), cases.String())
	switch shell := strings.Join(c.Args().Slice(), " "); shell {
	case "bash":
	case "zsh":
		script = "autoload -U +X bashcompinit && bashcompinit\n" + script
	case "fish":
		var err error
		if script, err = c.App.ToFishCompletion(); err != nil {
			return internalError{err}
		}
	default:
		return errors.New("usage: sdsynth completion bash|zsh|fish")
	}
	return files.Write("-", func(w io.Writer) error { return lines(w, script) })
}
