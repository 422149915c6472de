package text

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
)

// ErrTooLarge is among the errors of a file that is over its limit.
var ErrTooLarge = errors.New("it is larger")

// ReadFile reads a plain file of up to some bytes. Its errors leave the name out.
func ReadFile(files fs.FS, name string, limit int64) (data []byte, err error) {
	defer func() {
		if described := new(fs.PathError); errors.As(err, &described) {
			err = described.Err
		}
	}()
	if files == nil {
		return nil, errors.New("the problem was given no folder to read from")
	}
	// To open a pipe could take for ever.
	if info, err := fs.Stat(files, name); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() {
		return nil, errors.New("it is not a plain file")
	}
	file, err := files.Open(name)
	if err != nil {
		return nil, err
	}
	data, err = io.ReadAll(io.LimitReader(file, limit+1))
	if int64(len(data)) > limit {
		err = fmt.Errorf("%w than %d MiB", ErrTooLarge, limit>>20)
	}
	return data, errors.Join(err, file.Close())
}
