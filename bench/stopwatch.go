package main

import (
	"context"
	"errors"
	"time"
)

// A stopwatch ends a peer that has no time limit of its own, by cancelling its context.
type stopwatch struct {
	limit  time.Duration // 0 for none
	cause  func() error
	cancel context.CancelCauseFunc
}

var errPeerLimit = errors.New("the peer's time is up")

// newStopwatch returns the context to run the peer in. Time counts from start on.
func newStopwatch(ctx context.Context, limit time.Duration) (context.Context, stopwatch) {
	ctx, cancel := context.WithCancelCause(ctx)
	return ctx, stopwatch{limit, func() error { return context.Cause(ctx) }, cancel}
}

func (s stopwatch) start() {
	if s.limit > 0 {
		time.AfterFunc(s.limit, func() { s.cancel(errPeerLimit) })
	}
}

func (s stopwatch) release() { s.cancel(nil) }

// unfinished turns the failure of a peer that the stopwatch ended into a result. It returns any other as it is.
func (s stopwatch) unfinished(method string, failure error) (*peerResult, error) {
	if !errors.Is(s.cause(), errPeerLimit) {
		return nil, failure
	}
	return &peerResult{Method: method, Seconds: s.limit.Seconds(), Unfinished: true}, nil
}
