package observe

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/fewpass/fewpass/internal/base/fault"
	"github.com/fewpass/fewpass/internal/sys/guard"
)

// patience bounds every step of a request, so idle clients cannot pile up.
const patience = 30 * time.Second

// Serve answers on the address of --http, if there is one, until stop is called.
// The process is ready while ready returns nil, or always if ready is nil. It is
// called from many goroutines, and must not block.
func (f *Flags) Serve(log *slog.Logger, ready func() error) (stop func(), err error) {
	if f.address == "" {
		return func() {}, nil
	}
	address, err := guard.ParseAddress("--http", f.address)
	if err != nil {
		return nil, err
	}
	token, err := guard.ReadToken("--metrics-token-file", f.tokenFile, TokenVariable)
	if err != nil {
		return nil, err
	}
	if token == "" && !address.Loopback() {
		return nil, fault.Inputf("--http %s reaches beyond loopback and so needs a credential: "+
			"give a token for /metrics in %s or with --metrics-token-file, or listen on 127.0.0.1", f.address, TokenVariable)
	}
	listener, err := net.Listen("tcp", address.String())
	if err != nil {
		return nil, fault.Inputf("--http: %w; choose another address", err)
	}
	server := &http.Server{
		Handler:     routes(log, token, ready),
		ReadTimeout: patience, WriteTimeout: patience, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	log.Info("serving probes and metrics", "address", listener.Addr().String())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("no longer serving probes and metrics", "error", err)
		}
	}()
	return func() {
		_ = server.Close() // A scrape that is cut short is repeated.
		<-stopped
	}, nil
}

// routes leaves the probes open, since a kubelet cannot read a token from a
// Secret. So they answer with one word, and the reason goes to the log.
func routes(log *slog.Logger, token string, ready func() error) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if ready != nil {
			if err := ready(); err != nil {
				log.Debug("not ready", "reason", err)
				http.Error(w, "unready", http.StatusServiceUnavailable)
				return
			}
		}
		fmt.Fprintln(w, "ok")
	})
	metrics := promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, r *http.Request) {
		scheme, given, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		if token != "" && (!strings.EqualFold(scheme, "Bearer") || !guard.Equal(given, token)) {
			w.Header().Set("WWW-Authenticate", "Bearer")
			http.Error(w, "unauthorized", http.StatusUnauthorized)
			return
		}
		metrics.ServeHTTP(w, r)
	})
	return mux
}
