#!/bin/sh
# Builds h2spec and gRPC's interop client and server from the modules that go.mod pins, and prints their folder.
set -eu
cd "$(dirname "$0")"
. ../../support/go-tools.sh

key="h2spec-$(pinned github.com/summerwind/h2spec)-grpc-$(pinned google.golang.org/grpc)"
bin="$cache/http2-tools/$key"
mkdir -p "$bin"

provide() {
  name=$1 package=$2
  [ -x "$bin/$name" ] && return
  begin "Building $name"
  go build -o "$bin/$name.partial" -ldflags "-s -w" "$package"
  mv "$bin/$name.partial" "$bin/$name"
}

provide h2spec github.com/summerwind/h2spec/cmd/h2spec
provide grpc-interop-client google.golang.org/grpc/interop/client
provide grpc-interop-server google.golang.org/grpc/interop/server
echo "$bin"
