#!/usr/bin/env bash
# Builds a released commit's `lanyard`, without the window, and leaves it in FOLDER.
set -euo pipefail
cd "$(dirname "$0")/.."

usage="usage: build-release.sh COMMIT FOLDER"
commit=${1:?$usage}
folder=$(realpath --canonicalize-missing "${2:?$usage}")
# Shared with the checkout, so that the dependencies that both have are built once.
CARGO_TARGET_DIR=$(realpath --canonicalize-missing "${CARGO_TARGET_DIR:-target}")
export CARGO_TARGET_DIR

if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
  echo "This clone lacks the released commit $commit. If it is shallow, run: git fetch --unshallow" >&2
  exit 1
fi
mkdir -p "$folder/source"
git archive "$commit" | tar --extract --directory "$folder/source"

# Cargo cannot tell the release's crates from the checkout's, and would take either's build for the other's.
# It does keep apart what different wrappers built, so the release gets one that only runs the compiler.
ln -sf "$(command -v env)" "$folder/env"
(cd "$folder/source" && RUSTC_WORKSPACE_WRAPPER=$folder/env cargo build --locked --no-default-features --bin lanyard)
mv "$CARGO_TARGET_DIR/debug/lanyard" "$folder/lanyard"
