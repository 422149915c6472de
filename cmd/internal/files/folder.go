package files

import (
	"io/fs"
	"os"
	"path/filepath"
)

// Folder has the files that a problem may refer to. It notes those that are opened, so that no output replaces one.
// Unlike most file systems it takes absolute paths and "..", as C's includes do.
type Folder struct {
	path   string
	Opened []string
}

// NewFolder returns the files as they are seen from a path.
func NewFolder(path string) *Folder { return &Folder{path: path} }

func (f *Folder) join(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(f.path, name)
}

// Locate returns the name in f of a path that is relative to the working directory.
func (f *Folder) Locate(path string) string {
	if relative, err := filepath.Rel(f.path, path); err == nil && !filepath.IsAbs(path) {
		return relative
	}
	if absolute, err := filepath.Abs(path); err == nil {
		return absolute
	}
	return path
}

// Stat implements fs.StatFS.
func (f *Folder) Stat(name string) (fs.FileInfo, error) { return os.Stat(f.join(name)) }

// Open implements fs.FS.
func (f *Folder) Open(name string) (fs.File, error) {
	f.Opened = append(f.Opened, f.join(name))
	return os.Open(f.join(name))
}
