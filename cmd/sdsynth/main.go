// Command sdsynth finds the start state and inputs that drive a sampled-data system to a goal, or proves that there are none.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/urfave/cli/v2"

	"sdsynth/internal/text"
	"sdsynth/model"
	"sdsynth/smt"
)

// version is set when a release is built.
var version = "devel"

// status is an exit code. As an error it means that all has been said.
type status int

const (
	exitInvalid  status = 1
	exitUsage    status = 2
	exitUnknown  status = 3
	exitInternal status = 4
)

func (s status) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

// internalError marks a failure that is not the user's.
type internalError struct{ error }

// blame marks an error of the library as internal, unless it points into the user's text.
func blame(err error) error {
	if positioned := new(model.Error); err == nil || errors.As(err, &positioned) {
		return err
	}
	return internalError{err}
}

func main() { os.Exit(run(os.Args)) }

func run(args []string) (code int) {
	defer func() {
		if cause := recover(); cause != nil {
			fmt.Fprintf(os.Stderr, "sdsynth: internal error: %v\n%s", cause, debug.Stack())
			code = int(exitInternal)
		}
	}()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the process at once
	defer stop()
	app := newApp()
	err := app.RunContext(ctx, flagsFirst(app, args))
	var said status
	var positioned *model.Error
	switch {
	case err == nil:
		return 0
	case errors.As(err, &said):
		return int(said)
	case errors.As(err, &positioned) && positioned.Line > 0:
		fmt.Fprintln(os.Stderr, err)
	default:
		fmt.Fprintln(os.Stderr, "sdsynth:", err)
	}
	if errors.As(err, &internalError{}) {
		return int(exitInternal)
	}
	return int(exitUsage)
}

func newApp() *cli.App {
	app := &cli.App{
		Name:    "sdsynth",
		Usage:   "find the inputs that drive a sampled-data system to a goal, or prove that none do",
		Version: fmt.Sprintf("%s (Z3 %s)", version, smt.Version()),
		Description: "To start:\n   sdsynth example count-brake > car.sds\n   sdsynth solve car.sds --plot car.svg\n\n" +
			"Exit codes: 0 answered (sat, unsat, valid, holds); 1 invalid or violated; 2 bad input or usage; 3 unknown; 4 internal error.\n" +
			`A FILE of "-" is standard input. "sdsynth COMMAND --help" has examples.`,
		Commands: []*cli.Command{
			verifyCommand(), solveCommand(), checkCommand(), simulateCommand(),
			wpCommand(), spCommand(), satCommand(), forwardCommand(), backwardCommand(),
			exportCommand(), benchCommand(), exampleCommand(), completionCommand(),
		},
		DisableSliceFlagSeparator: true,
		ExitErrHandler:            func(*cli.Context, error) {},
		OnUsageError:              usageError,
		Action:                    unknownCommand,
	}
	for _, command := range app.Commands {
		command.OnUsageError, command.HideHelpCommand = usageError, true
	}
	return app
}

func unknownCommand(c *cli.Context) error {
	if c.NArg() == 0 {
		c.App.Writer = os.Stderr
		return errors.Join(cli.ShowAppHelp(c), exitUsage)
	}
	var names []string
	for _, command := range c.App.VisibleCommands() {
		names = append(names, command.Name)
	}
	hint := text.Suggest(c.Args().First(), names)
	if _, err := os.Stat(c.Args().First()); hint == "" && err == nil {
		hint = fmt.Sprintf(`did you mean "sdsynth solve %s"?`, c.Args().First())
	} else if hint == "" {
		hint = `see "sdsynth --help"`
	}
	return fmt.Errorf("unknown command %q; %s", c.Args().First(), hint)
}

func usageError(c *cli.Context, err error, _ bool) error {
	if name, unknown := strings.CutPrefix(err.Error(), "flag provided but not defined: -"); unknown {
		var names []string
		for _, flag := range c.Command.Flags {
			names = append(names, "--"+flag.Names()[0])
		}
		err = fmt.Errorf("unknown flag --%s", name)
		if hint := text.Suggest("--"+name, names); hint != "" {
			return fmt.Errorf("%w; %s", err, hint)
		}
	}
	if strings.HasSuffix(err.Error(), "for flag -timeout: parse error") {
		return fmt.Errorf("%w; a duration needs a unit, as in 30s or 5m", err)
	}
	return fmt.Errorf(`%w; see "%s --help"`, err, c.Command.HelpName)
}
