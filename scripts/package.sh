#!/usr/bin/env bash
# Packs the release binaries in the given folder as a .deb, under its bundle/deb.
set -euo pipefail
cd "$(dirname "$0")/.."

binaries=$(realpath "${1:?usage: package.sh FOLDER}")
extras=target/package
mkdir -p "$extras/debian"

for shell in bash zsh fish; do
  "$binaries/lanyard" completions "$shell" >"$extras/lanyard.$shell"
done
"$binaries/lanyard" manpage | gzip -9n >"$extras/lanyard.1.gz"

# The libraries that the binaries really link, at the versions they need. The tool insists on a control file.
touch "$extras/debian/control"
linked=$(cd "$extras" && dpkg-shlibdeps -O "$binaries/lanyard" "$binaries/lanyard-desktop" 2>/dev/null)
depends=$(jq --arg linked "${linked#*=}" '{bundle: {linux: {deb: {
  depends: (.bundle.linux.deb.depends + ($linked | split(", ")))}}}}' packaging/bundle.json)

packaging/node_modules/.bin/tauri bundle --bundles deb --config packaging/bundle.json --config "$depends"
