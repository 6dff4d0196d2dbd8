#!/bin/sh
# Lays out the files of the image in a directory (default: bin/image), for Linux
# on $GOARCH. Usage: deploy/stage.sh [ABSOLUTE_DIR]
set -eu
cd "$(dirname "$0")/.."
out=${1:-bin/image}
umask 022

# S3 over HTTPS needs the public authorities, and an empty base has none.
for bundle in "${SSL_CERT_FILE:-}" /etc/ssl/certs/ca-certificates.crt /etc/pki/tls/certs/ca-bundle.crt /etc/ssl/cert.pem ''; do
	[ -f "$bundle" ] && break
done
if [ -z "$bundle" ]; then
	echo 'found no CA certificates: install ca-certificates, or name a bundle in SSL_CERT_FILE' >&2
	exit 1
fi

# A new Docker volume takes its owner from the image, which is what /state is for.
mkdir -p "$out/fixed/etc/ssl/certs" "$out/writable/tmp" "$out/writable/var/tmp" "$out/writable/state"
cat "$bundle" >"$out/fixed/etc/ssl/certs/ca-certificates.crt"
CGO_ENABLED=0 GOOS=linux go build -buildvcs=false -ldflags '-s -w' -o "$out/fixed/bin/" ./cmd/coordinator ./cmd/worker
