#!/usr/bin/env bash
# Packs the binaries in the given folder as a .deb, under its bundle/deb.
# Tauri's bundler would add a media plugin that reads local files, which Lanyard has no use for.
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022

binaries=$(realpath "${1:?usage: package.sh FOLDER}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/lanyard
share=$root/usr/share

put() {
  install -D --mode 644 /dev/stdin "$1"
}

install -D --target-directory "$root/usr/bin" "$binaries/lanyard" "$binaries/lanyard-desktop"
"$binaries/lanyard" completions bash | put "$share/bash-completion/completions/lanyard"
"$binaries/lanyard" completions zsh | put "$share/zsh/vendor-completions/_lanyard"
"$binaries/lanyard" completions fish | put "$share/fish/vendor_completions.d/lanyard.fish"
"$binaries/lanyard" manpage | gzip -9n | put "$share/man/man1/lanyard.1.gz"
put "$share/applications/lanyard.desktop" <packaging/lanyard.desktop
put "$share/doc/lanyard/copyright" <LICENSE
put "$share/icons/hicolor/32x32/apps/lanyard.png" <icons/32x32.png
put "$share/icons/hicolor/128x128/apps/lanyard.png" <icons/128x128.png
put "$share/icons/hicolor/512x512/apps/lanyard.png" <icons/icon.png

# The libraries that the binaries really link, at the versions they need. The tool insists on Debian's layout.
put "$work/debian/control" </dev/null
mkdir "$root/DEBIAN"
linked=$(cd "$work" && dpkg-shlibdeps -O "$root"/usr/bin/*)
version=$("$binaries/lanyard" --version)
architecture=$(dpkg --print-architecture)
size=$(du -sk "$root" | cut -f1)

put "$root/DEBIAN/control" <<CONTROL
Package: lanyard
Version: ${version##* }
Architecture: $architecture
Installed-Size: $size
Maintainer: The Lanyard developers
Section: utils
Priority: optional
Depends: ca-certificates, ${linked#*=}
Recommends: bubblewrap (>= 0.8), gnome-keyring | kwalletmanager | keepassxc
Description: Narrow, short-lived credentials for AI agents
 Lanyard gives AI agents narrow, short-lived credentials in place of real keys.
 It has a window, a command line, gates for MCP and HTTP tools, and an S3 gateway.
CONTROL

rm -rf "$binaries/bundle/deb"
mkdir -p "$binaries/bundle/deb"
dpkg-deb --root-owner-group --build "$root" "$binaries/bundle/deb"
