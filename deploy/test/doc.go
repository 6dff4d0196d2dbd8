// Package test checks the manifests, and runs them as containers. It is a module
// of its own, so that the product does not depend on the Kubernetes libraries.
package test
