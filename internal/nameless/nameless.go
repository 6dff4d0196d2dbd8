// Package nameless creates temporary files that go when they are closed,
// however the process ends.
package nameless
