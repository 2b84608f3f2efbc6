name: Test and bundle

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    container: rust:1-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: make test
      - run: make check-targets
      - run: make package
      - uses: actions/upload-artifact@v4
        with:
          name: lanyard-linux
          path: target/dist/bundle/deb/*.deb

  # The black-box tests need Linux, so these run the Rust and page tests alone.
  others:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: macos-latest, bundle: dmg }
          - { os: windows-latest, bundle: nsis }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: cargo test --locked
      - run: npm test --prefix ui
      # Tauri's bundler looks for the binaries in target/release.
      - run: cargo build --profile dist --locked && mv target/dist target/release
      - run: npm ci --prefix packaging
      - run: packaging/node_modules/.bin/tauri bundle --bundles ${{ matrix.bundle }} --features desktop --config packaging/bundle.json
      - uses: actions/upload-artifact@v4
        with:
          name: lanyard-${{ matrix.bundle }}
          path: target/release/bundle/${{ matrix.bundle }}
