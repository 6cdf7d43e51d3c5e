#!/bin/sh
# Builds the Gateway API conformance suite and its echo server, at the version that go.mod pins, and prints their folder.
# The folder also gets the CRDs of that version.
set -eu
cd "$(dirname "$0")"
. ../../support/go-tools.sh

version=$(pinned sigs.k8s.io/gateway-api)
folder="$cache/conformance/$version"

if [ ! -d "$folder" ]; then
  begin "Building the conformance suite $version"
  rm -rf "$folder.partial"
  mkdir -p "$folder.partial"
  go test -c -o "$folder.partial/conformance"
  go build -o "$folder.partial/echo-basic" sigs.k8s.io/gateway-api/conformance/echo-basic
  cp -R "$(go list -m -f '{{.Dir}}' sigs.k8s.io/gateway-api)/config/crd" "$folder.partial/crds"
  chmod -R u+w "$folder.partial"
  mv "$folder.partial" "$folder"
fi
echo "$folder"
