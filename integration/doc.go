// Package integration tests the coordinator and the worker as real processes,
// which talk over NATS on loopback. The tests send signals, so they need Unix.
package integration
