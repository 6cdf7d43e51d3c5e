# Sourced by the scripts that build or fetch the tests' tools with Go.
# The control plane's script stands alone: CI keys its cache by that folder's files, and a cold build is slow.

# Outside the checkout, so that a fresh clone builds nothing again.
cache="${XDG_CACHE_HOME:-$HOME/.cache}/sluice"

# Prints the version of a module that go.mod, or the file in $2, pins.
pinned() { awk -v module="$1" '$1 == module && $2 ~ /^v/ { print $2; exit }' "${2:-go.mod}"; }

# Says what is about to be done, or stops if there is no Go to do it with.
begin() {
  if ! command -v go >/dev/null; then
    echo "$1 needs Go 1.26 or later: https://go.dev/doc/install" >&2
    exit 1
  fi
  echo "$1" >&2
  export CGO_ENABLED=0
}
