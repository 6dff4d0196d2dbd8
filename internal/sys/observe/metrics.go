package observe

import (
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Metrics describe the process, so they are its variables and need no plumbing.
// The registry is private: a program that imports the library keeps its own clean.
var (
	registry = newRegistry()
	metric   = promauto.With(registry)
)

func newRegistry() *prometheus.Registry {
	r := prometheus.NewRegistry()
	r.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return r
}

// The measures of the executor.
var (
	SentBytes     = counter("sent_bytes_total", "Bytes of messages sent between coordinators and workers.")
	ReceivedBytes = counter("received_bytes_total", "Bytes of messages received between coordinators and workers.")
	Retries       = counter("retries_total", "Messages that were repeated for want of an answer.")
	ShardRetries  = counter("shard_retries_total", "Shards that were given out again within a pass.")
	WorkersLost   = counter("workers_lost_total", "Workers that fell silent during a job.")
	PassSeconds   = histogram("pass_seconds", "Time of one round over the workers, loading included.")
	ShardSeconds  = histogram("shard_seconds", "Time of one request on one shard in this process, loading included.")
)

var (
	passes    = counter("passes_total", "Passes that the solvers in this process have made.")
	jobPasses = gauges("job_passes", "Passes of a running job so far.", "id")
	jobGap    = gauges("job_gap", "Relative gap between a running job's objective and its lower bound.", "id")
	// Without labels, these still appear only once they are set, so not on workers.
	leader = gauges("leader", "1 while this replica leads, else 0.")
	term   = gauges("leader_term", "The Raft term in which this replica last led.")
)

func counter(name, help string) prometheus.Counter {
	return metric.NewCounter(prometheus.CounterOpts{Namespace: "fewpass", Name: name, Help: help})
}

func gauges(name, help string, labels ...string) *prometheus.GaugeVec {
	return metric.NewGaugeVec(prometheus.GaugeOpts{Namespace: "fewpass", Name: name, Help: help}, labels)
}

// histogram spans 0.1 ms to 7 minutes: a cached shard to a load from far away.
func histogram(name, help string) prometheus.Histogram {
	return metric.NewHistogram(prometheus.HistogramOpts{
		Namespace: "fewpass", Name: name, Help: help, Buckets: prometheus.ExponentialBuckets(1e-4, 4, 12),
	})
}

// Leading records the beginning or the end of a term of leadership.
func Leading(number uint64, leading bool) {
	value := 0.0
	if leading {
		value = 1
	}
	term.WithLabelValues().Set(float64(number))
	leader.WithLabelValues().Set(value)
}

// A Job reports on one run of training. Its methods are called one at a time.
type Job struct {
	ID   string
	pass int
}

// Pass records the number of the latest pass. The first that is reported counts
// as one, since a resumed job made the earlier ones elsewhere.
func (j *Job) Pass(number int) {
	if j.pass == 0 {
		j.pass = max(number-1, 0)
	}
	passes.Add(float64(max(number-j.pass, 0)))
	j.pass = number
	jobPasses.WithLabelValues(j.ID).Set(float64(number))
}

// Gap records the latest relative gap.
func (j *Job) Gap(gap float64) { jobGap.WithLabelValues(j.ID).Set(gap) }

// End drops the job's series, so that their number does not grow with history.
func (j *Job) End() {
	jobPasses.DeleteLabelValues(j.ID)
	jobGap.DeleteLabelValues(j.ID)
}

// Jobs has every scrape call count for the number of jobs in each state. Reading
// the state keeps the figures right across restarts and changes of leader.
func Jobs(count func() map[string]int) {
	jobs.mu.Lock()
	defer jobs.mu.Unlock()
	jobs.count = count
}

var jobs = newCensus()

// A census is a prometheus.Collector of jobs by state.
type census struct {
	desc  *prometheus.Desc
	mu    sync.Mutex
	count func() map[string]int
}

func newCensus() *census {
	c := &census{desc: prometheus.NewDesc("fewpass_jobs", "Jobs that this replica knows, by state.", []string{"state"}, nil)}
	registry.MustRegister(c)
	return c
}

func (c *census) Describe(out chan<- *prometheus.Desc) { out <- c.desc }

func (c *census) Collect(out chan<- prometheus.Metric) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.count == nil {
		return
	}
	for state, n := range c.count() {
		out <- prometheus.MustNewConstMetric(c.desc, prometheus.GaugeValue, float64(n), state)
	}
}
