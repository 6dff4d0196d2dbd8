package input

import (
	"fmt"
	"maps"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/base/words"
	"github.com/fewpass/fewpass/internal/data/table"
)

// nullPartition is the folder value that Hive, Spark and pyarrow write for null.
const nullPartition = "__HIVE_DEFAULT_PARTITION__"

// partitionsOf returns the keys of the key=value folders on the way from the
// data's path to a file, and their values. Folders that the path itself names
// are the same for every file, and may have nothing to do with the data.
func partitionsOf(data, file string) (keys []string, values map[string]string) {
	named, folders := strings.Split(filepath.ToSlash(data), "/"), strings.Split(filepath.ToSlash(file), "/")
	values = map[string]string{}
	for depth, folder := range folders[:len(folders)-1] {
		key, value, ok := strings.Cut(folder, "=")
		if !ok || key == "" || depth < len(named) && named[depth] == folder {
			continue
		}
		key, value = unescape(key), unescape(value)
		if value == nullPartition {
			value = ""
		}
		if _, again := values[key]; !again {
			keys = append(keys, key)
		}
		values[key] = value
	}
	return keys, values
}

// unescape undoes %-escapes. Not every writer escapes a percent sign itself.
func unescape(name string) string {
	if plain, err := url.PathUnescape(name); err == nil && utf8.ValidString(plain) {
		return plain
	}
	return name
}

// addPartitions appends a field for each key of the folders' names. Some writers
// keep that column in the files as well, and then the files' is read.
func (p *Plan) addPartitions() error {
	keys, first := partitionsOf(p.Path, p.Files[0].Path)
	keys = slices.DeleteFunc(keys, func(key string) bool {
		return slices.ContainsFunc(p.Fields, func(f table.Field) bool { return f.Name == key })
	})
	fields := make([]table.Field, len(keys))
	for k, key := range keys {
		fields[k] = table.Field{Name: key, Kind: table.Number}
	}
	for i := range p.Files {
		file := &p.Files[i]
		_, values := partitionsOf(p.Path, file.Path)
		if !maps.EqualFunc(first, values, func(string, string) bool { return true }) {
			return fault.Inputf("%s and %s are not in partition folders of the same keys; choose the files of one table with a glob in --data",
				p.Files[0].Path, file.Path)
		}
		for k, key := range keys {
			value := values[key]
			if !utf8.ValidString(key + value) {
				return fault.Inputf("%s: the name of a partition folder is not UTF-8 text; rename it", file.Path)
			}
			if _, end := table.ScanNumber([]byte(value), 0); end < len(value) {
				fields[k].Kind = table.Text
			}
			file.Partition = append(file.Partition, value)
		}
	}
	p.Fields, p.Partitions = append(p.Fields, fields...), len(fields)
	if len(keys) > 0 {
		p.Notices = append(p.Notices, fmt.Sprintf("the names of partition folders make %s: %s", words.Count(len(keys), "column"), words.Names(keys)))
	}
	return nil
}

// fillPartitions adds a file's partition values to their columns, for n rows.
func fillPartitions(file *File, columns []table.Column, n int) error {
	for k, value := range file.Partition {
		c, text := &columns[k], []byte(value)
		for row := 0; row < n && c.Kind != table.Skip; row++ {
			if err := c.AddText(text); err != nil {
				return fault.Inputf("%s, partition %s: %w", file.Path, words.Quote(c.Name), err)
			}
		}
	}
	return nil
}
