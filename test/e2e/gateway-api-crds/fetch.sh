#!/bin/sh
# Fetches the CRDs of the oldest and the newest Gateway API that Sluice supports, once, and prints their folder.
# They come in Go modules. The newest is the version of the conformance suite.
set -eu
cd "$(dirname "$0")"
. ../../support/go-tools.sh

oldest=v1.2.1
newest=$(pinned sigs.k8s.io/gateway-api ../../conformance/suite/go.mod)
folder="$cache/gateway-api-crds/$oldest-$newest"

fetch() {
  go mod download "sigs.k8s.io/gateway-api@$2"
  cp -R "$(go env GOMODCACHE)/sigs.k8s.io/gateway-api@$2/config/crd" "$1"
  chmod -R u+w "$1"
}

if [ ! -d "$folder" ]; then
  begin "Fetching the Gateway API's CRDs"
  rm -rf "$folder.partial"
  mkdir -p "$folder.partial"
  cd "$folder.partial"
  fetch oldest "$oldest"
  fetch newest "$newest"
  mv "$folder.partial" "$folder"
fi
echo "$folder"
