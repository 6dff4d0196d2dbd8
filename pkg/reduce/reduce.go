// Package reduce maps a function over shards, and merges the results along one tree that
// depends only on the number of shards. So sums have the same bits on any number of cores.
//
// [Run] and [Fold] do that with a program's own functions, in this process. Training does it
// with its own, either here, within a [Memory], or on the workers of a [Cluster].
package reduce

import "time"

// Memory limits what the shards of a process take. It leaves the garbage collector
// alone: to bound garbage too, set GOMEMLIMIT somewhat below the limit.
type Memory struct {
	// Limit is the resident memory to stay within, in bytes, or 0 for no limit.
	// Shards that do not fit go to disk, and are streamed from there.
	Limit int64
	// Dir is the directory for them. If empty, it is one for temporary files.
	Dir string
}

// A Cluster says where to find workers. Exactly one of Listen and URL is set.
type Cluster struct {
	// Listen is the HOST:PORT on which to embed a NATS server. Port 0 picks a
	// free one. A host beyond loopback needs a Token, a CredentialsFile or a CAFile.
	Listen string
	// URL is that of an existing NATS server, or several with commas between them.
	URL string
	// Token is what the embedded server demands, or the existing one is given.
	Token string
	// CredentialsFile is a NATS credentials file, with a user's JWT and seed. The
	// embedded server admits only clients that have the same one.
	CredentialsFile string
	// CAFile holds, as PEM, the authorities for the other side's certificate: that
	// of the existing server, in place of the system's authorities, or those that
	// the embedded server then demands of its clients. It makes TLS compulsory.
	CAFile string
	// CertFile and KeyFile hold this side's certificate and its key, as PEM. They
	// make TLS compulsory too.
	CertFile, KeyFile string
	// MinWorkers is the number of workers to wait for at the start; 0 means 1.
	// Once started, a job goes on for as long as it has any.
	MinWorkers int
	// Wait is how long to wait for workers, at the start or after all were
	// lost; 0 means a minute.
	Wait time.Duration
	// Log, if not nil, receives notices such as a worker joining or being lost.
	// It is called for one at a time, from any goroutine, and never after training ends.
	Log func(string)
}
