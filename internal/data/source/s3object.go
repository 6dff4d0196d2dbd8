package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/core/task"
)

// A request costs as much time as some megabytes do, and Parquet is read in many
// small pieces. So a small read fetches a window, which grows while reads go on
// where the last one ended.
const (
	leastWindow = 128 << 10
	mostWindow  = 4 << 20
	keptWindows = 4
	// stallTime is how long a response may go without sending a byte.
	stallTime = time.Minute
)

// An object reads ranges of one version of an object in S3.
type object struct {
	ctx         context.Context
	client      minio.Core
	file        File
	bucket, key string

	mu      sync.Mutex
	windows []window // the newest is last
	// failure is the first error. A decoder would report it as damage to the file.
	failure error
}

type window struct {
	start int64
	data  []byte
}

func withObject(ctx context.Context, host *task.Host, file File, use func(*Reader) error) error {
	bucket, key, err := locateObject(host, file.Path)
	if err != nil {
		return err
	}
	client, err := s3Client(ctx, bucket)
	if err != nil {
		return err
	}
	o := &object{ctx: ctx, client: minio.Core{Client: client}, file: file, bucket: bucket, key: key}
	err = use(&Reader{file, o})
	return cmp.Or(o.failure, err)
}

func (o *object) ReadAt(p []byte, offset int64) (n int, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for n < len(p) && o.failure == nil {
		at := offset + int64(n)
		if at < 0 || at >= o.file.Size {
			return n, io.EOF
		}
		n += o.readSome(p[n:n+int(min(int64(len(p)-n), o.file.Size-at))], at)
	}
	return n, o.failure
}

// readSome fills a first part of p, or sets the failure.
func (o *object) readSome(p []byte, offset int64) int {
	size := leastWindow
	for _, w := range o.windows {
		end := w.start + int64(len(w.data))
		if w.start <= offset && offset < end {
			return copy(p, w.data[offset-w.start:])
		}
		if offset == end {
			size = min(2*len(w.data), mostWindow)
		}
	}
	if len(p) >= size {
		o.failure = o.fetch(p, offset)
		if o.failure != nil {
			return 0
		}
		return len(p)
	}
	w := window{offset, make([]byte, min(int64(size), o.file.Size-offset))}
	o.failure = o.fetch(w.data, offset)
	if o.failure != nil {
		return 0
	}
	o.windows = append(o.windows, w)
	if len(o.windows) > keptWindows {
		o.windows = slices.Delete(o.windows, 0, 1)
	}
	return copy(p, w.data)
}

var errBroken = errors.New("the response broke off")

// fetch fills p. The client repeats requests that fail, but not a response
// that breaks off: that is resumed here.
func (o *object) fetch(p []byte, offset int64) error {
	for attempt := 1; ; attempt++ {
		n, err := o.request(p, offset)
		if err == nil {
			return nil
		}
		if !errors.Is(err, errBroken) || attempt == s3Attempts {
			return describeS3(o.ctx, o.file.Path, err)
		}
		p, offset = p[n:], offset+int64(n)
	}
}

func (o *object) request(p []byte, offset int64) (n int, err error) {
	var options minio.GetObjectOptions
	if err := options.SetRange(offset, offset+int64(len(p))-1); err != nil {
		return 0, err
	}
	if o.file.ETag != "" {
		options.Set("If-Match", `"`+o.file.ETag+`"`)
	}
	ctx, cancel := context.WithCancel(o.ctx)
	defer cancel()
	body, info, _, err := o.client.GetObject(ctx, o.bucket, o.key, options)
	if err != nil {
		return 0, err
	}
	defer func() { _ = body.Close() }() // nothing was written

	switch {
	case o.file.ETag != "" && info.ETag != o.file.ETag: // not every server heeds If-Match
		return 0, changed(o.file.Path)
	case info.Size != int64(len(p)):
		return 0, fmt.Errorf("the server sent %d bytes for a range of %d", info.Size, len(p))
	}
	stalled := time.AfterFunc(stallTime, cancel)
	defer stalled.Stop()
	for n < len(p) {
		read, err := body.Read(p[n:])
		n += read
		if err != nil && n < len(p) {
			return n, fmt.Errorf("%w: %v", errBroken, err) //nolint:errorlint // a stall must not pass for the job's cancellation
		}
		stalled.Reset(stallTime)
	}
	return n, nil
}

// describeS3 tells what the user must cure from what another worker may get past.
func describeS3(ctx context.Context, url string, err error) error {
	switch response := minio.ToErrorResponse(err); {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case fault.IsInput(err):
		return err
	case response.StatusCode == http.StatusPreconditionFailed, response.StatusCode == http.StatusRequestedRangeNotSatisfiable:
		return changed(url)
	case response.StatusCode == http.StatusNotFound:
		return fault.Inputf("%s does not exist (%s); check --data", url, response.Code)
	case response.StatusCode == http.StatusForbidden, response.StatusCode == http.StatusUnauthorized:
		return fault.Inputf("access to %s is denied (%s); set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, "+
			"to keys that may list and read it, on each host that reads the data", url, response.Code)
	case response.StatusCode == http.StatusMovedPermanently, response.StatusCode == http.StatusBadRequest:
		return fault.Inputf("cannot read %s: %w; check AWS_REGION, AWS_ENDPOINT_URL and the keys", url, err)
	}
	return fmt.Errorf("cannot read %s: %w; check the network and AWS_ENDPOINT_URL", url, err)
}
