package firmware

import (
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"modernc.org/cc/v4"

	"sdsynth/internal/text"
)

// This file has the front end read files, and keeps it within bounds.

//go:embed include
var headers embed.FS

const (
	maxFileBytes = 4 << 20
	maxIncludes  = 10_000
	maxBrackets  = 256
	// A few lines of macros can expand for ever, and the front end cannot be told to stop.
	patience = 5 * time.Second

	standardFolder = "<standard>"
	// marker is the first line of every file, as the front end sees it. It lets the includes be counted.
	marker = "#pragma sdsynth_file\n"
)

// Sources says where a program's files are. All paths are those of Files, and Folder is put before them in messages.
type Sources struct {
	Files  fs.FS
	Folder string
	// Includes and Defines are as for a compiler's -I and -D.
	Includes, Defines []string
}

// shelf hands files to the front end. That would turn to the host's own files if Open failed, so only reading does.
type shelf struct {
	Sources
	texts map[string]*text.Source
	packs bool // some file changes the layout of structs
}

type file struct {
	io.Reader
	err error
}

func (f file) Stat() (fs.FileInfo, error) {
	if f.err != nil {
		return nil, f.err
	}
	return fs.Stat(headers, "include/math.h") // all that is asked is whether it is a folder
}

func (f file) Read(buffer []byte) (int, error) {
	if f.err != nil {
		return 0, f.err
	}
	return f.Reader.Read(buffer)
}

func (file) Close() error { return nil }

func (s *shelf) Open(name string) (fs.File, error) { return s.file(name), nil }

func (s *shelf) file(name string) file {
	source, err := s.text(name)
	if err != nil {
		return file{err: err}
	}
	return file{Reader: strings.NewReader(marker + source.Text)}
}

func (s *shelf) text(name string) (*text.Source, error) {
	if source := s.texts[name]; source != nil {
		return source, nil
	}
	data, err := s.read(name)
	if err != nil {
		return nil, err
	}
	source := &text.Source{Name: name, Text: strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text.Decode(data))}
	if !path.IsAbs(name) && !strings.HasPrefix(name, standardFolder) {
		source.Name = path.Join(s.Folder, name)
	}
	code := notCode.ReplaceAllStringFunc(source.Text, func(part string) string { return strings.Repeat(" ", len(part)) })
	if at := tooDeep(code); at >= 0 {
		panic(source.Errorf(at, "", "brackets are nested more than %d deep", maxBrackets))
	}
	if at := meaningful.FindStringIndex(code); at != nil {
		panic(source.Errorf(at[0], "", "the attributes mode, constructor and cleanup, and packed on an enum, are not supported"))
	}
	s.texts[name], s.packs = source, s.packs || packing.MatchString(code)
	return source, nil
}

func (s *shelf) read(name string) ([]byte, error) {
	if header, isStandard := strings.CutPrefix(name, standardFolder+"/"); isStandard {
		return headers.ReadFile("include/" + header)
	}
	data, err := text.ReadFile(s.Files, name, maxFileBytes)
	if errors.Is(err, text.ErrTooLarge) {
		panic((&text.Source{Name: path.Join(s.Folder, name)}).Errorf(0, "", "%v", err))
	}
	return data, err
}

// The front end reads attributes, and ignores them.
const attribute = `__attribute(__)?\s*\(\(([\w\s]+(\([^()]*\))?\s*,)*\s*_*`

var (
	meaningful = regexp.MustCompile(attribute + `(mode|constructor|cleanup)_*\b|\benum\b[\w\s]*(\{[^}]*\}\s*)?` + attribute + `packed`)
	packing    = regexp.MustCompile(attribute + `(packed|aligned)|#\s*pragma\s+pack\b`)
)

var notCode = regexp.MustCompile(`(?s)/\*.*?\*/|//[^\n]*|"(\\.|[^"\\\n])*"|'(\\.|[^'\\\n])*'`)

// tooDeep returns the offset of a bracket that would exhaust the front end's stack, or -1.
func tooDeep(code string) int {
	depth := 0
	for at, c := range []byte(code) {
		switch c {
		case '(', '[', '{':
			depth++
		case ')', ']', '}':
			depth = max(depth-1, 0)
		}
		if depth > maxBrackets {
			return at
		}
	}
	return -1
}

// errorAt returns an error at a position as the front end gives it.
func (s *shelf) errorAt(name string, line, column int, message string) *text.Error {
	source := s.texts[name]
	if source == nil {
		return &text.Error{File: name, Message: message}
	}
	offset := 0
	for row := range strings.Lines(source.Text) {
		line--
		if line <= 1 { // the front end counts the marker as a line
			offset += min(max(column-1, 0), len(row)-1)
			break
		}
		offset += len(row)
	}
	return source.Errorf(offset, "", "%s", message)
}

var positioned = regexp.MustCompile(`(?m)^(.+?):(\d+):(\d+): (.*)$`)

// explain puts the first of the front end's errors in the usual form.
func (s *shelf) explain(name string, err error) *text.Error {
	found := positioned.FindStringSubmatch(err.Error())
	if found == nil {
		return s.errorAt(name, 1, 1, "this file is not valid C, or uses an extension that is not supported")
	}
	line, _ := strconv.Atoi(found[2])
	column, _ := strconv.Atoi(found[3])
	fault := s.errorAt(found[1], line, column, found[4])
	if strings.HasPrefix(found[4], "include file not found") {
		fault.Hint = "give its folder with -I"
	}
	return fault
}

// parse reads one file, with some text after it.
func (s *shelf) parse(name, after string) (*cc.AST, *text.Error) {
	type outcome struct {
		tree  *cc.AST
		fault *text.Error
	}
	done := make(chan outcome, 1)
	go func() {
		var o outcome
		defer func() {
			if cause := recover(); cause != nil {
				o.fault, _ = cause.(*text.Error)
				if o.fault == nil {
					o.fault = s.explain(name, errors.New("the front end has failed"))
				}
			}
			done <- o
		}()
		tree, err := cc.Translate(s.config(name), []cc.Source{
			{Name: standardFolder + "/predefined.h", FS: s},
			{Name: "-D", Value: s.defines()},
			{Name: name, FS: s},
			{Name: "<probe>", Value: after},
		})
		o.tree = tree
		if err != nil {
			o.fault = s.explain(name, err)
		}
	}()
	select {
	case o := <-done:
		return o.tree, o.fault
	case <-time.After(patience):
		message := fmt.Sprintf("reading this file and its macros takes more than %v", patience)
		return nil, &text.Error{File: path.Join(s.Folder, name), Message: message}
	}
}

func (s *shelf) config(name string) *cc.Config {
	abi, err := cc.NewABI("linux", "amd64")
	if err != nil {
		panic(err)
	}
	folders, includes := slices.Concat(s.Includes, []string{standardFolder}), 0
	return &cc.Config{
		ABI: abi, FS: s, IncludePaths: append([]string{""}, folders...), SysIncludePaths: folders, IgnoreNegativeShiftAmounts: true,
		PragmaHandler: func(words []cc.Token) error {
			if len(words) > 0 && words[0].SrcStr() == "sdsynth_file" {
				includes++
			}
			if includes > maxIncludes {
				panic(s.errorAt(name, 1, 1, fmt.Sprintf("files are included more than %d times; does one include itself?", maxIncludes)))
			}
			return nil
		},
	}
}

func (s *shelf) defines() string {
	var lines strings.Builder
	for _, define := range s.Defines {
		name, value, hasValue := strings.Cut(define, "=")
		if !hasValue {
			value = "1"
		}
		fmt.Fprintf(&lines, "#define %s %s\n", name, strings.ReplaceAll(value, "\n", " "))
	}
	return lines.String()
}
