package files

import (
	"io/fs"
	"os"
	"path/filepath"
)

// Folder is a file system that notes what is read from it, so that no output replaces that.
type Folder struct {
	fs.StatFS
	path   string
	Opened []string
}

// NewFolder returns the files at and below a path.
func NewFolder(path string) *Folder { return &Folder{StatFS: os.DirFS(path).(fs.StatFS), path: path} }

// Open implements fs.FS.
func (f *Folder) Open(name string) (fs.File, error) {
	f.Opened = append(f.Opened, filepath.Join(f.path, name))
	return f.StatFS.Open(name)
}
