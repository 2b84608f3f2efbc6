#!/usr/bin/env bash
# Type-checks and lints every crate and its tests for macOS and Windows, from Linux, with warnings denied.
# Nothing is linked, so no SDK is needed, and a stub stands in for the C compiler.
set -euo pipefail
cd "$(dirname "$0")/.."

(($# > 0)) || set -- aarch64-apple-darwin x86_64-pc-windows-msvc
stub=$PWD/scripts/stub-compiler.sh

for target; do
  if [[ ! -d $(rustc --print target-libdir --target "$target") ]]; then
    if ! command -v rustup >/dev/null; then
      echo "This Rust has no standard library for $target. Install Rust from https://rustup.rs, which can add one." >&2
      exit 1
    fi
    rustup target add "$target"
  fi
  echo "Checking $target."
  # The folder is its own, so that no real build can pick up the stub's empty libraries.
  env "CC_${target//-/_}=$stub" "AR_${target//-/_}=$stub" AWS_LC_SYS_PREBUILT_NASM=1 \
    cargo clippy --locked --all-targets --keep-going --target "$target" \
    --target-dir "${CARGO_TARGET_DIR:-target}/check-targets" -- --deny warnings
done
