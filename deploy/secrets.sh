#!/bin/sh
# Makes the tokens and certificates that the manifests turn into Secrets.
# Usage: deploy/secrets.sh
set -eu
cd "$(dirname "$0")/k8s"
if [ -e base/secrets ] || [ -e service/secrets ]; then
	echo "there are secrets already; to replace them, remove $PWD/base/secrets and $PWD/service/secrets" >&2
	exit 1
fi
umask 077
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/base" "$work/service"
days=825

quietly() {
	"$@" 2>"$work/log" || {
		cat "$work/log" >&2
		exit 1
	}
}

# Usage: request NAME KEY_FILE
request() {
	quietly openssl ecparam -genkey -name prime256v1 -noout -out "$2"
	quietly openssl req -new -key "$2" -subj "/CN=fewpass $1" -out "$work/request"
}

# Each certificate has an authority of its own, whose key is then thrown away.
# So the certificate of NATS cannot pass for a replica's, and none can be added.
# Usage: issue DIR NAME ALTERNATIVE_NAMES USAGES
issue() {
	request "$2 authority" "$work/ca.key"
	printf 'basicConstraints=critical,CA:TRUE\nkeyUsage=critical,keyCertSign\n' >"$work/extensions"
	quietly openssl x509 -req -sha256 -days $days -in "$work/request" -extfile "$work/extensions" \
		-signkey "$work/ca.key" -out "$1/$2-ca.crt"
	request "$2" "$1/$2.key"
	printf 'subjectAltName=%s\nextendedKeyUsage=%s\n' "$3" "$4" >"$work/extensions"
	quietly openssl x509 -req -sha256 -days $days -in "$work/request" -extfile "$work/extensions" \
		-CA "$1/$2-ca.crt" -CAkey "$work/ca.key" -set_serial 2 -out "$1/$2.crt"
}

# NATS parses a variable as configuration, where a leading digit begins a number.
for name in token metrics-token; do
	random=$(openssl rand -hex 24)
	printf 't%s' "$random" >"$work/base/$name"
done
issue "$work/base" nats DNS:nats,DNS:localhost,IP:127.0.0.1 serverAuth
issue "$work/service" raft 'DNS:*.coordinator' serverAuth,clientAuth
mv "$work/base" base/secrets
mv "$work/service" service/secrets
