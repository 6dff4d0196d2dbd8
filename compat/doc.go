// Package compat tests the two promises to users of earlier releases: their Go names,
// commands, flags and routes keep working, and whatever they stored still opens.
//
// Each folder of testdata was written by one release, and is never changed. A new release
// adds its own, from its tag:
//
//	go test ./compat -record release-N
package compat
