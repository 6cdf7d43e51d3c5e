#!/bin/sh
# Builds Pebble, Let's Encrypt's test authority, and its DNS server, at the version that go.mod pins. Prints their folder.
set -eu
cd "$(dirname "$0")"
. ../../support/go-tools.sh

module=github.com/letsencrypt/pebble/v2
version=$(pinned $module)
folder="$cache/pebble/$version"

if [ ! -d "$folder" ]; then
  begin "Building Pebble $version"
  go build -o "$folder.partial/" $module/cmd/pebble $module/cmd/pebble-challtestsrv
  mv "$folder.partial" "$folder"
fi
echo "$folder"
