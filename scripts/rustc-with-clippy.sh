#!/bin/sh
# A RUSTC_WORKSPACE_WRAPPER that lints each of our crates as it compiles it.
# `cargo clippy` would first check some 500 dependencies that the test build has to compile anyway.
exec clippy-driver "$@" --deny warnings
