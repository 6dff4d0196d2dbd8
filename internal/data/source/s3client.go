package source

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"gopkg.in/ini.v1"

	"github.com/fewpass/fewpass/internal/base/fault"
)

const (
	s3Attempts = 5
	// clientLife is how soon a worker that runs for weeks sees edited AWS files.
	clientLife = 5 * time.Minute
)

// s3Settings come from the host's own environment and never from a job, so a
// coordinator cannot point a worker and its keys at another server.
type s3Settings struct{ endpoint, region, accessKey, profile string }

var clients struct {
	sync.Mutex
	settings s3Settings
	client   *minio.Client
	made     time.Time
}

// s3Client returns a client that knows the bucket's region. Unless that is set
// it must be asked for, and this one request the client would not repeat itself.
func s3Client(ctx context.Context, bucket string) (*minio.Client, error) {
	client, err := sharedClient()
	if err != nil {
		return nil, err
	}
	for attempt := 1; ; attempt++ {
		if _, err = client.GetBucketLocation(ctx, bucket); err == nil {
			return client, nil
		}
		err = describeS3(ctx, s3Scheme+bucket, err)
		if fault.IsInput(err) || attempt == s3Attempts {
			return nil, err
		}
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-time.After(time.Duration(attempt) * minio.DefaultRetryUnit):
		}
	}
}

func sharedClient() (*minio.Client, error) {
	settings := s3Settings{
		endpoint:  cmp.Or(os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL")),
		region:    cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION")),
		accessKey: os.Getenv("AWS_ACCESS_KEY_ID"),
		profile:   cmp.Or(os.Getenv("AWS_PROFILE"), "default"),
	}
	clients.Lock()
	defer clients.Unlock()
	if clients.client == nil || clients.settings != settings || time.Since(clients.made) > clientLife {
		client, err := settings.withProfile().connect()
		if err != nil {
			return nil, err
		}
		clients.settings, clients.client, clients.made = settings, client, time.Now()
	}
	return clients.client, nil
}

// withProfile fills in from the AWS config file what the variables leave open.
func (s s3Settings) withProfile() s3Settings {
	home, _ := os.UserHomeDir() // without one there is no file
	config, err := ini.LoadSources(ini.LoadOptions{AllowNestedValues: true}, cmp.Or(os.Getenv("AWS_CONFIG_FILE"), filepath.Join(home, ".aws", "config")))
	if err != nil {
		return s
	}
	section := config.Section("profile " + s.profile)
	if s.profile == "default" && config.HasSection(s.profile) {
		section = config.Section(s.profile)
	}
	s.endpoint, s.region = cmp.Or(s.endpoint, section.Key("endpoint_url").String()), cmp.Or(s.region, section.Key("region").String())
	return s
}

func (s s3Settings) connect() (*minio.Client, error) {
	endpoint, err := url.Parse(cmp.Or(s.endpoint, "https://s3.amazonaws.com"))
	if err != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" || endpoint.Host == "" || strings.Trim(endpoint.Path, "/") != "" {
		return nil, fault.Inputf("the S3 endpoint is not of the form https://HOST:PORT; correct AWS_ENDPOINT_URL")
	}
	keys := credentials.NewChainCredentials(s.providers())
	if value, err := keys.GetWithContext(nil); err != nil || value.AccessKeyID == "" {
		// Left as it is, the chain would search again before every request.
		keys = credentials.NewStatic("", "", "", credentials.SignatureAnonymous)
	}
	client, err := minio.New(endpoint.Host, &minio.Options{Creds: keys, Secure: endpoint.Scheme == "https", Region: s.region, MaxRetries: s3Attempts})
	if err != nil {
		return nil, fault.Inputf("cannot use the S3 endpoint %s: %w; correct AWS_ENDPOINT_URL", endpoint.Host, err)
	}
	return client, nil
}

// providers lists where keys are looked for, in the AWS tools' order. An EC2
// role is no use to another vendor's server, so with a custom endpoint the
// instance's metadata service is not asked.
func (s s3Settings) providers() []credentials.Provider {
	providers := []credentials.Provider{&credentials.EnvAWS{}, &credentials.FileAWSCredentials{}}
	role := cmp.Or(os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE"), os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"), os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI"))
	if role != "" || s.endpoint == "" && !strings.EqualFold(os.Getenv("AWS_EC2_METADATA_DISABLED"), "true") {
		providers = append(providers, &credentials.IAM{Client: &http.Client{Timeout: 3 * time.Second}})
	}
	return providers
}
