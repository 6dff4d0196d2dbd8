package memory

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// unlimited is below the huge number by which cgroup v1 says "no limit".
const unlimited = 1 << 60

// containerLimit returns the lowest memory limit of the process's control group
// and of those above it, or 0 if there is none. Root is the root file system.
//
// A container may see its own group mounted as the top of the hierarchy, under
// a path that only holds on the host. Walking up covers that too, since it skips
// the directories that do not exist and ends at the top.
func containerLimit(root fs.FS) int64 {
	groups, err := fs.ReadFile(root, "proc/self/cgroup")
	if err != nil {
		return 0 // not Linux
	}
	lowest := int64(unlimited)
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3) // ID, controllers, path
		var mount, name string
		switch {
		case len(fields) < 3:
			continue
		case fields[1] == "":
			mount, name = "sys/fs/cgroup", "memory.max"
		case slices.Contains(strings.Split(fields[1], ","), "memory"):
			mount, name = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		default:
			continue
		}
		for group := path.Join("/", fields[2]); ; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join(mount, group, name)) // Like "max", an absent file is no number.
			if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && limit > 0 {
				lowest = min(lowest, limit)
			}
			if group == "/" {
				break
			}
		}
	}
	if lowest == unlimited {
		return 0
	}
	return lowest
}
