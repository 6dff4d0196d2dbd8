//go:build unix

package source

import (
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// stampOnDisk uses the time of the last change, which no program can set. Two
// changes within one tick of the file system's clock get the same time, so a
// file has no stamp until that tick is over.
func stampOnDisk(path string) string {
	var info unix.Stat_t
	if unix.Stat(path, &info) != nil {
		return ""
	}
	changed, tick := time.Unix(info.Ctim.Unix()), 20*time.Millisecond
	if changed.Nanosecond() == 0 {
		tick = 2 * time.Second
	}
	if time.Since(changed).Abs() < tick {
		return ""
	}
	return fmt.Sprint(info.Dev, info.Ino, info.Size, changed.UnixNano())
}
