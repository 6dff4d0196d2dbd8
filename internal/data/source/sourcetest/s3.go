// Package sourcetest serves a fake S3 to tests.
package sourcetest

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"github.com/fewpass/fewpass/internal/base/basetest"
)

// Secret is the secret key that ServeS3 sets. It is the word that the integration tests
// look for in logs, to see that no secret is printed.
const Secret = "sesame"

// ServeS3 starts a server with some buckets, and returns a function that stores an object.
// It sets the endpoint and the keys in the environment, so that the test and the processes
// that it starts ask nothing but this server. Each request goes through intercept.
func ServeS3(t *testing.T, intercept func(w http.ResponseWriter, r *http.Request, s3 http.Handler), buckets ...string) (put func(bucket, key string, content []byte)) {
	t.Helper()
	backend := s3mem.New()
	for _, bucket := range buckets {
		basetest.Must(t, backend.CreateBucket(bucket))
	}
	s3 := gofakes3.New(backend).Server()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { intercept(w, r, s3) }))
	t.Cleanup(server.Close)
	absent := filepath.Join(t.TempDir(), "absent")
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL_S3": server.URL, "AWS_ACCESS_KEY_ID": "key", "AWS_SECRET_ACCESS_KEY": Secret, "AWS_REGION": "us-east-1",
		"AWS_CONFIG_FILE": absent, "AWS_SHARED_CREDENTIALS_FILE": absent, "AWS_EC2_METADATA_DISABLED": "true",
	} {
		t.Setenv(name, value)
	}
	return func(bucket, key string, content []byte) {
		meta := map[string]string{"Last-Modified": "Mon, 01 Jan 2024 00:00:00 GMT"}
		_, err := backend.PutObject(bucket, key, meta, bytes.NewReader(content), int64(len(content)), nil)
		basetest.Must(t, err)
	}
}
