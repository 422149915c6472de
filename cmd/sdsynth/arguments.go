package main

import (
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
)

var (
	// looksLikeFlag leaves out "-" and formulas such as "-v > 1".
	looksLikeFlag = regexp.MustCompile(`^(--[a-zA-Z][\w-]*(=|$)|-[a-zA-Z][\w-]*(=[^=]|$))`)
	// gluedForC is -Idir or -DNAME=1, as compilers take them. A formula such as "-D1 > 2" has blanks or comparisons.
	gluedForC    = regexp.MustCompile(`^(-I[\w./][\w./+-]*|-D[a-zA-Z_]\w*(=([^=].*)?)?)$`)
	leadingZeros = regexp.MustCompile(`^([-+]?)0[0_]*(\d[\d_]*)$`)
)

// flagsFirst moves a command's flags before its arguments, because the cli package stops at the first argument.
func flagsFirst(app *cli.App, args []string) []string {
	if len(args) < 3 || app.Command(args[1]) == nil {
		return args
	}
	known := map[string]cli.Flag{}
	for _, flag := range app.Command(args[1]).Flags {
		for _, name := range flag.Names() {
			known[name] = flag
		}
	}
	flags, operands := slices.Clone(args[:2]), []string{"--"}
	for rest := args[2:]; len(rest) > 0; rest = rest[1:] {
		arg := rest[0]
		written, value, joined := strings.Cut(arg, "=")
		flag := known[strings.TrimLeft(written, "-")]
		_, isSwitch := flag.(*cli.BoolFlag)
		switch {
		case arg == "--":
			return slices.Concat(flags, operands, rest[1:])
		case gluedForC.MatchString(arg) && known["I"] != nil && !isFile(arg):
			flags = append(flags, arg[:2], arg[2:])
		case !looksLikeFlag.MatchString(arg):
			operands = append(operands, arg)
		case flag == nil || isSwitch:
			flags = append(flags, arg)
		case joined:
			flags = append(flags, written+"="+decimal(flag, value))
		case len(rest) == 1:
			return append(flags, arg) // so that the error is about the missing value
		default:
			flags, rest = append(flags, arg, decimal(flag, rest[1])), rest[1:]
		}
	}
	if len(operands) == 1 {
		return flags
	}
	return append(flags, operands...)
}

// isFile reports that an argument such as -Ia.sds names a file, and so is no flag.
func isFile(arg string) bool {
	info, err := os.Stat(arg)
	return err == nil && !info.IsDir() && !looksLikeFlag.MatchString(arg)
}

// decimal drops the leading zeros of a whole number, which Go's flags would take for a sign of octal.
func decimal(flag cli.Flag, value string) string {
	switch flag.(type) {
	case *cli.IntFlag, *cli.Uint64Flag:
		return leadingZeros.ReplaceAllString(value, "$1$2")
	}
	return value
}
