#!/usr/bin/env bash
# Finds what a goal of the Makefile lacks and says why each piece is needed.
# On Debian it then installs them; elsewhere it stops. It never removes a package.
set -euo pipefail
cd "$(dirname "$0")/.."

goal=${1:?usage: install-needs.sh run|test|bench|package|check-targets}
rust_version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
node_version=18
python_version=3.11
packages=()
reasons=()

fail() {
  printf '%s\n' "$@" >&2
  exit 1
}

has() {
  command -v "$1" >/dev/null
}

is_debian() {
  grep -qsx 'ID=debian' /etc/os-release
}

# at_least VERSION COMMAND: whether `COMMAND --version` names that version or a later one.
at_least() {
  local found
  found=$("$2" --version 2>/dev/null | grep -Eo '[0-9]+(\.[0-9]+)+' | sed -n 1p) || return 1
  [[ $(printf '%s\n' "$1" "$found" | sort -V | sed -n 1p) == "$1" ]]
}

# need PACKAGE REASON PROBE...: a probe, unlike dpkg, also sees what was installed some other way.
need() {
  local package=$1 reason=$2
  shift 2
  "$@" >/dev/null 2>&1 && return
  packages+=("$package")
  reasons+=("$reason")
}

find_rust_needs() {
  if has rustup; then
    # rustup's toolchain comes first on PATH, so a Debian one would not help.
    at_least "$rust_version" rustc ||
      fail "Lanyard needs Rust $rust_version or later." "Run: rustup update stable && rustup default stable"
    if [[ $goal =~ ^(test|check-targets)$ ]] && ! { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1; then
      echo "Adding rustfmt and Clippy to your Rust toolchain: they check the code."
      rustup component add rustfmt clippy
    fi
    return
  fi
  if [[ -x ${CARGO_HOME:-$HOME/.cargo}/bin/rustup ]]; then
    fail "Rust is installed but not on PATH." "Run: . \"${CARGO_HOME:-$HOME/.cargo}/env\""
  fi
  if has rustc && ! at_least "$rust_version" rustc; then
    fail "Lanyard needs Rust $rust_version or later, and this is $(rustc --version)." \
      "Install a newer one from https://rustup.rs or, on Debian 12: sudo apt-get install rustc-web cargo-web"
  fi
  # Debian 12's plain rustc is 1.63. The -web packages follow current Rust.
  need rustc-web "Rust $rust_version or later (or get it from https://rustup.rs)" has rustc
  need cargo-web "Cargo, which builds Lanyard" has cargo
  if [[ $goal == test ]]; then
    need rustfmt-web "rustfmt, which checks the Rust formatting" cargo fmt --version
    need rust-web-clippy "Clippy, which lints the Rust" cargo clippy --version
  fi
}

find_build_needs() {
  need build-essential "a C compiler and linker, for SQLite and the cryptography library" has c++
  need nodejs "Node.js $node_version or later, which builds the window's pages" has node
  need npm "npm, which fetches the window's packages" has npm
  if is_debian; then
    need ca-certificates "root certificates, to download packages over TLS" test -s /etc/ssl/certs/ca-certificates.crt
  fi
  if [[ $(uname) == Linux ]]; then
    need pkg-config "pkg-config, which finds the system libraries" has pkg-config
    need libwebkit2gtk-4.1-dev "WebKitGTK 4.1 and GTK 3, which draw the window" pkg-config --exists webkit2gtk-4.1
    need libdbus-1-dev "libdbus, through which the window follows the desktop's theme" pkg-config --exists dbus-1
  fi
}

find_test_needs() {
  need python3-venv "Python $python_version or later with venv, for the black-box tests" python3 -c 'import ensurepip'
  need shellcheck "ShellCheck, which lints the scripts" has shellcheck
  need dbus-x11 "D-Bus, for a private session bus" has dbus-launch
  need gnome-keyring "a real keyring to test the vault against" has gnome-keyring-daemon
  need webkit2gtk-driver "WebKitWebDriver, which clicks in the real window" has WebKitWebDriver
  need xvfb "Xvfb, a display for the window tests" has Xvfb
  need xauth "xauth, which guards that display" has xauth
  need xclip "xclip, which reads the real clipboard" has xclip
  need xdotool "xdotool, which focuses and resizes the window" has xdotool
  need sway "Sway, a headless Wayland compositor for the window tests" has sway
  need weston "Weston, a compositor that keeps the clipboard to the focused window" has weston
  need wl-clipboard "wl-copy and wl-paste, which use their clipboards" has wl-paste
  need rclone "rclone, a real client for the S3 gateway" has rclone
  need curl "curl, which the manual's examples use" has curl
  need git "git, a real client and server for a gate that speaks it" has git
  need pass "pass, a real password manager for a key that comes from a command" has pass
  need postgresql "PostgreSQL and psql, a real program that needs its key itself" compgen -G '/usr/lib/postgresql/*/bin/initdb'
  need bubblewrap "bubblewrap 0.8 or later, which makes the sandbox" at_least 0.8 bwrap
  need jq "jq, which the manual's examples use" has jq
  need openssl "OpenSSL's command, which the manual's examples use" has openssl
}

install_packages() {
  local index as_root=(env DEBIAN_FRONTEND=noninteractive)
  echo "'make $goal' needs these, which are missing (by their Debian package names):"
  for index in "${!packages[@]}"; do
    printf '  %-24s%s\n' "${packages[index]}" "${reasons[index]}"
  done

  is_debian || fail "Install this system's equivalents, then run 'make $goal' again."
  if ((EUID != 0)); then
    has sudo || fail "There is no sudo. As root, run: apt-get update && apt-get install ${packages[*]}"
    as_root=(sudo "${as_root[@]}")
  fi
  echo "Installing them with apt-get, as root."
  # One broken third-party source fails the update, though Debian's own lists arrived.
  "${as_root[@]}" apt-get update -qq || echo "apt-get update failed; trying the package lists as they are." >&2
  "${as_root[@]}" apt-get install -q --yes --no-install-recommends --no-remove "${packages[@]}"
}

# Installing Debian's package would start a web server on port 80, now and at every boot. So it is only unpacked.
unpack_nginx() {
  local folder=target/nginx
  PATH=$PATH:/usr/sbin:$folder/usr/sbin has nginx && return
  is_debian || fail "The tests need nginx, a real proxy to put in front of a broker. Install it, then run 'make $goal' again."
  echo "Unpacking Debian's nginx into $folder: the tests put it in front of a broker."
  mkdir -p $folder
  (cd $folder && apt-get download -qq nginx) || fail "nginx could not be fetched. As root, run: apt-get update"
  dpkg-deb --extract $folder/nginx_*.deb $folder
  rm $folder/nginx_*.deb
}

find_rust_needs
find_build_needs
case $goal in
  test) find_test_needs ;;
  bench)
    need wrk "wrk, which makes the load" has wrk
    need socat "socat, the plain relay that a gate is compared with" has socat
    need bubblewrap "bubblewrap 0.8 or later, which makes the sandbox" at_least 0.8 bwrap
    need git "git, which makes a repository to start a sandbox in" has git
    ;;
  package) need dpkg-dev "dpkg-shlibdeps, which finds the package's dependencies" has dpkg-shlibdeps ;;
  check-targets) need llvm "llvm-rc, which compiles the icon and manifest for Windows" has llvm-rc ;;
esac
if ((${#packages[@]} > 0)); then
  install_packages
fi

at_least "$rust_version" rustc || fail "Lanyard needs Rust $rust_version or later. Get it from https://rustup.rs"
at_least "$node_version" node || fail "Lanyard needs Node.js $node_version or later, and this is $(node --version)."
if [[ $goal == test ]]; then
  at_least "$python_version" python3 || fail "The tests need Python $python_version or later as python3."
  unpack_nginx
fi
