#!/usr/bin/env bash
# Opens the window from the binaries in the given folder, or runs the demo where no window can open.
set -euo pipefail

binaries=${1:?usage: open.sh FOLDER}

if [[ $(uname) == Linux && -z ${DISPLAY:-}${WAYLAND_DISPLAY:-} ]]; then
  echo "There is no display (neither DISPLAY nor WAYLAND_DISPLAY is set), so the window cannot open."
  echo "Running 'lanyard demo' instead: the same broker, shown in this terminal."
  echo
  exec "$binaries/lanyard" demo
fi
exec "$binaries/lanyard-desktop"
