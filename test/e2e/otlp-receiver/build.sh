#!/bin/sh
# Builds the receiver, and prints its path. With --path, it only prints.
# It is kept outside the checkout, under a hash of its sources, since the tests run without a network.
set -eu
cd "$(dirname "$0")"
. ../../support/go-tools.sh

key=$(cat go.mod main.go | sha256sum | cut -c1-16)
program="$cache/otlp-receiver/$key"

if [ ! -x "$program" ] && [ "${1:-}" != --path ]; then
  begin "Building the OTLP receiver"
  go build -o "$program.partial" .
  mv "$program.partial" "$program"
fi
echo "$program"
