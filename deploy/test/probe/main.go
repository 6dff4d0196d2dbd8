// Probe asks a port of the container that it runs in, which has no shell or curl.
//
//	probe PORT                  succeeds if the port accepts a connection
//	probe PORT PATH [TOKEN]     prints the body, and succeeds on status 200
package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"time"
)

const patience = 30 * time.Second

func main() {
	if err := probe(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func probe(args []string) error {
	if len(args) == 0 {
		return errors.New("usage: probe PORT [PATH [TOKEN]]")
	}
	address := net.JoinHostPort(ownAddress(), args[0])
	if len(args) == 1 {
		conn, err := net.DialTimeout("tcp", address, patience)
		if err != nil {
			return err
		}
		return conn.Close()
	}
	request, err := http.NewRequest(http.MethodGet, "http://"+address+args[1], nil)
	if err != nil {
		return err
	}
	if len(args) > 2 {
		request.Header.Set("Authorization", "Bearer "+args[2])
	}
	response, err := (&http.Client{Timeout: patience, Transport: &http.Transport{}}).Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return errors.New(response.Status)
	}
	_, err = io.Copy(os.Stdout, response.Body)
	return err
}

// ownAddress is the one that a kubelet would use, or loopback off the network.
func ownAddress() string {
	addresses, _ := net.InterfaceAddrs() // Without any, loopback is left.
	for _, address := range addresses {
		if own, ok := address.(*net.IPNet); ok && own.IP.IsGlobalUnicast() {
			return own.IP.String()
		}
	}
	return "127.0.0.1"
}
