package source

import (
	"context"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
)

const s3Scheme = "s3://"

func inS3(path string) bool { return strings.HasPrefix(path, s3Scheme) }

// locateObject returns the bucket and key of a URL that the host may read.
func locateObject(host *task.Host, url string) (bucket, key string, err error) {
	bucket, key, _ = strings.Cut(strings.TrimPrefix(url, s3Scheme), "/")
	if s3utils.CheckValidBucketName(bucket) != nil {
		return "", "", fault.Inputf("%s does not name a bucket; write it as s3://BUCKET/PREFIX", url)
	}
	under := func(root string) bool {
		return inS3(root) && strings.HasPrefix(url+"/", strings.TrimRight(root, "/")+"/")
	}
	// To S3 a key is only a name, but other servers and proxies resolve "..".
	climbs := slices.Contains(strings.FieldsFunc(key, func(r rune) bool { return r == '/' || r == '\\' }), "..")
	if host.Confined && (climbs || !slices.ContainsFunc(host.Roots, under)) {
		return "", "", outside(host, url)
	}
	return bucket, key, nil
}

// listObjects is [List] for S3, where a prefix that ends at a slash is a directory.
func listObjects(ctx context.Context, host *task.Host, url string) ([]File, error) {
	bucket, key, err := locateObject(host, url)
	if err != nil {
		return nil, err
	}
	client, err := s3Client(ctx, bucket)
	if err != nil {
		return nil, err
	}
	root := s3Scheme + bucket + "/"
	if key != "" {
		info, err := client.StatObject(ctx, bucket, key, minio.StatObjectOptions{})
		// An empty object may only mark a folder, and a policy may allow the
		// keys below a prefix but not the prefix itself.
		switch status := minio.ToErrorResponse(err).StatusCode; {
		case err == nil && info.Size > 0:
			return []File{{Path: url, Size: info.Size, ETag: info.ETag}}, nil
		case err != nil && status != http.StatusNotFound && status != http.StatusForbidden:
			return nil, describeS3(ctx, url, err)
		}
	}
	prefix, patterns := splitGlob(key)
	if _, _, err := locateObject(host, root+prefix); err != nil {
		return nil, err
	}
	var files []File
	for info := range client.ListObjectsIter(ctx, bucket, minio.ListObjectsOptions{Prefix: prefix, Recursive: true}) {
		if info.Err != nil {
			return nil, describeS3(ctx, url, info.Err)
		}
		if ok, err := selects(patterns, strings.TrimPrefix(info.Key, prefix)); err != nil {
			return nil, err
		} else if ok {
			files = append(files, File{Path: root + info.Key, Size: info.Size, ETag: strings.Trim(info.ETag, `"`)})
		}
	}
	if ctx.Err() != nil { // which ends a listing without an error
		return nil, context.Cause(ctx)
	}
	if len(files) == 0 {
		return nil, fault.Inputf("%s does not exist, or holds no data files (names that start with . or _ are skipped); check --data", url)
	}
	// Ordered as a directory is, the same files give the same shards as on disk.
	slices.SortFunc(files, func(a, b File) int { return slices.Compare(strings.Split(a.Path, "/"), strings.Split(b.Path, "/")) })
	return files, nil
}

// splitGlob divides a key into the folders before the first pattern, and the rest.
func splitGlob(key string) (prefix string, patterns []string) {
	if key == "" {
		return "", nil
	}
	names := strings.Split(key, "/")
	for ; len(names) > 0 && !strings.ContainsAny(names[0], "*?["); names = names[1:] {
		prefix += names[0] + "/"
	}
	return prefix, names
}

// selects reports whether a key is a data file at or below a match of the patterns.
func selects(patterns []string, key string) (bool, error) {
	names := strings.Split(key, "/")
	if len(names) < len(patterns) || names[len(names)-1] == "" {
		return false, nil
	}
	for k, pattern := range patterns {
		ok, err := path.Match(pattern, names[k])
		if err != nil {
			return false, fault.Inputf("%q in --data is not a valid glob: %w", pattern, err)
		}
		if !ok && pattern != names[k] || hidden(names[k]) && !hidden(pattern) {
			return false, nil
		}
	}
	return !slices.ContainsFunc(names[len(patterns):], hidden), nil
}
